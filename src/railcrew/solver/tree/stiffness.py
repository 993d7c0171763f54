"""How hard it is to move a flow: a guess at the gains of all candidates, for the price of probing a few.

The duties' values are moved at random, most of all where their reduced costs are low, and then projected back so that
every row keeps its activity. A flow that hardly moves with them is dear to make whole. These are samples from the
ellipsoid that an interior point method would use; conjugate gradients project 16 of them at once.
"""

from functools import cache

import numpy as np

from railcrew.solver.colgen import ColumnGeneration
from railcrew.solver.core.arrays import Floats, Singles
from railcrew.solver.kernels.compiling import kernel
from railcrew.solver.kernels.lanes import LANES, load, splat, store
from railcrew.solver.kernels.memory import lines
from railcrew.solver.masters.first_order.lane_matrix import (
    LaneMatrix,
    accumulate,
    collect,
    column_sum,
    lane_matrix,
    spread,
)

SAMPLES, ITERATIONS = 2 * LANES, 40
# The variance of a duty's or a slack's move: its value, and a little more the lower its reduced cost is.
MOST_VARIANCE, IDLE_VARIANCE, NEAR = 0.5, 0.033, 0.003  # the last is a reduced cost, times the scale


def random_moves(loop: ColumnGeneration) -> Singles:
    """For each 16 samples, a line of them per duty of the master. The same loop always gives the same."""
    program, master = loop.program, loop.master
    matrix = lane_matrix(master.duties, program.arc_rows, master.order, master.duals)
    values, near = master.values[matrix.duties], NEAR * program.scale
    of_duties = np.minimum(values, MOST_VARIANCE) + IDLE_VARIANCE * near / (matrix.reduced.clip(0) + near)
    activity, diagonal = _row_totals(matrix, values, of_duties)
    diagonal[program.count_row :][: matrix.limits.shape[1]] = of_duties @ matrix.limits**2
    slack = np.minimum(np.abs(activity - program.rows.lower), np.abs(program.rows.upper - activity))
    of_rows = slack + IDLE_VARIANCE * near / (np.abs(master.duals) + near)
    variance = np.append(of_duties, of_rows).astype(np.float32)
    moves = _signs(len(variance).bit_length())[:, : len(variance)] * np.sqrt(variance)[:, None]
    conditioner = (1 / (diagonal.clip(0) + of_rows)).astype(np.float32)
    for samples in moves:
        _project(matrix, variance, conditioner, samples.ravel())
    return moves.take(np.argsort(matrix.duties), axis=1)


@cache
def _signs(bits: int) -> Singles:
    return np.random.default_rng(0).choice(np.array([-1, 1], np.float32), (SAMPLES // LANES, 1 << bits, LANES))


@kernel
def _row_totals(matrix: LaneMatrix, first: Floats, second: Floats) -> Floats:
    """Of two vectors per column."""
    height = len(matrix.degrees)
    both, rises, per_row, totals = lines(1), lines(height + 1), lines(height), np.empty((2, height))
    for column in range(len(first)):
        both[0], both[1] = first[column], second[column]
        spread(matrix, column, load(both, 0), rises)
    collect(matrix, rises, per_row)
    for row in range(height):
        totals[0, row], totals[1, row] = per_row[LANES * row], per_row[LANES * row + 1]
    return totals


@kernel
def _project(matrix: LaneMatrix, variance: Singles, conditioner: Singles, moves: Singles) -> None:
    """The variances and the moves are those of the columns, and then those of each row's slack."""
    width, height = len(matrix.duties), len(conditioner)
    sums, rises = lines(height + 1), lines(height + 1)
    residual, direction, image, price = lines(height), lines(height), lines(height), lines(height)
    size, turn, old, new = np.zeros((4, LANES), np.float32)
    for column in range(width):
        spread(matrix, column, load(moves, LANES * column), rises)
    collect(matrix, rises, residual)
    for k in range(0, LANES * height, LANES):
        store(residual, k, load(residual, k) + load(moves, LANES * width + k))
    for _ in range(ITERATIONS):
        curvature = norm = splat(0.0)
        for row in range(height):
            left = load(residual, LANES * row) - load(size, 0) * load(image, LANES * row)
            store(residual, LANES * row, left)
            store(image, LANES * row, splat(0.0))
            norm = norm + left * left * conditioner[row]
        store(new, 0, norm)
        for lane in range(LANES):
            turn[lane], old[lane] = new[lane] / old[lane] if old[lane] > 1e-20 else 0.0, new[lane]
        for row in range(height):
            k = LANES * row
            store(direction, k, load(residual, k) * conditioner[row] + load(turn, 0) * load(direction, k))
        accumulate(matrix, direction, sums)
        for column in range(width):
            spread(matrix, column, column_sum(matrix, column, sums) * variance[column], rises)
        collect(matrix, rises, image)
        for row in range(height):
            k = LANES * row
            store(image, k, load(image, k) + load(direction, k) * variance[width + row])
            curvature = curvature + load(direction, k) * load(image, k)
        store(size, 0, curvature)
        for lane in range(LANES):
            size[lane] = old[lane] / max(size[lane], 1e-20)
        for k in range(0, LANES * height, LANES):
            store(price, k, load(price, k) + load(size, 0) * load(direction, k))
    accumulate(matrix, price, sums)
    for column in range(width):
        store(moves, LANES * column, load(moves, LANES * column) - column_sum(matrix, column, sums) * variance[column])
