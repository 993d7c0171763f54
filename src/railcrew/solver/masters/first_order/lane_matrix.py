# mypy: disable-error-code="arg-type, assignment"
"""The duty matrix times 16 vectors at once, one in each lane. Each entry is read once for all of them."""

from typing import NamedTuple

import numpy as np

from railcrew.solver.core.arrays import HUGE, Floats, Indices, Singles
from railcrew.solver.core.duties import Duties
from railcrew.solver.core.matrix import ArcRows
from railcrew.solver.kernels.compiling import inlined, kernel, leaf
from railcrew.solver.kernels.lanes import LANES, load, splat, store
from railcrew.solver.kernels.sorting import largest_first
from railcrew.solver.masters.first_order.halpern import Lanes
from railcrew.solver.masters.first_order.runs import runs_of

_ONE, _TWO = np.uint64(1), np.uint64(2)


class LaneMatrix(NamedTuple):
    """Its columns are the duties by their number of runs, which the processor then predicts, and by their start."""

    duties: Indices  # per column
    at: Indices
    ends: Indices  # per run: its first place and its stop, times the lanes
    rows: Indices  # per place
    count_row: int
    limits: Singles  # per column and limit
    reduced: Singles  # per column, at the duals that it was made with
    lengths: Singles  # per column: the sum of its entries, without sign
    degrees: Floats  # likewise per row


@kernel
def lane_matrix(duties: Duties, arcs: ArcRows, order: Indices, duals: Floats) -> LaneMatrix:
    rows, run_at, first, stop, all_limits, cost = runs_of(duties, arcs, order, len(duals))
    size, count_row = len(cost), len(order)
    columns, starts, counts = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int32)
    for duty in range(size):
        columns[duty], starts[duty], counts[duty] = duty, duties.arcs[duties.at[duty]], run_at[duty + 1] - run_at[duty]
    columns = largest_first(counts, largest_first(starts, columns))
    at, ends = np.zeros(size + 1, np.int32), np.empty(2 * run_at[-1], np.int32)
    limits = np.empty(all_limits.shape, np.float32)
    reduced, lengths = np.empty(size, np.float32), np.empty(size, np.float32)
    sums, rises, degrees = np.zeros(len(rows) + 1), np.zeros(len(rows) + 1), np.zeros(len(duals))
    for place in range(len(rows)):
        sums[place + 1] = sums[place] + duals[rows[place]]
    for column in range(size):
        duty, p, paid, length = columns[column], at[column], 0.0, 0.0
        for run in range(run_at[duty], run_at[duty + 1]):
            ends[p], ends[p + 1], p = LANES * first[run], LANES * stop[run], p + 2
            paid, length = paid + sums[stop[run]] - sums[first[run]], length + stop[run] - first[run]
            rises[first[run]] += 1
            rises[stop[run]] -= 1
        for limit in range(all_limits.shape[1]):
            entry = limits[column, limit] = all_limits[duty, limit]
            paid, length = paid + entry * duals[count_row + limit], length + abs(entry)
            degrees[count_row + limit] += abs(entry)
        at[column + 1], reduced[column], lengths[column] = p, min(cost[duty] - paid, HUGE), length
    for place in range(len(rows)):
        degrees[rows[place]] = rises[place]
        rises[place + 1] += rises[place]
    return LaneMatrix(columns, at, ends, rows, count_row, limits, reduced, lengths, degrees)


@leaf
def accumulate(matrix: LaneMatrix, per_row: Singles, sums: Singles) -> None:
    """The running sums over the places, and after them the limits' own lines, for `column_sum`."""
    rows, level = matrix.rows, splat(0.0)
    for place in range(len(rows)):
        level = level + load(per_row, LANES * rows[place])
        store(sums, LANES * (place + 1), level)
    for limit in range(matrix.limits.shape[1]):
        store(sums, LANES * (len(rows) + 1 + limit), load(per_row, LANES * (matrix.count_row + limit)))


@inlined
def column_sum(matrix: LaneMatrix, column: int, sums: Singles) -> Lanes:
    ends, limits, beyond = matrix.ends, matrix.limits, LANES * (len(matrix.rows) + 1)
    p, stop, total = np.uint64(matrix.at[column]), np.uint64(matrix.at[column + 1]), load(sums, beyond)
    while p < stop:  # a range with a step takes half as long again
        total, p = total + (load(sums, ends[p + _ONE]) - load(sums, ends[p])), p + _TWO
    for limit in range(1, limits.shape[1]):
        total = total + load(sums, beyond + LANES * limit) * limits[column, limit]
    return total


@inlined
def spread(matrix: LaneMatrix, column: int, value: Lanes, rises: Singles) -> None:
    """Add a column to the `rises` from each place to the next, and to the limits' lines after them."""
    ends, limits, beyond = matrix.ends, matrix.limits, LANES * (len(matrix.rows) + 1)
    p, stop = np.uint64(matrix.at[column]), np.uint64(matrix.at[column + 1])
    while p < stop:
        first, last, p = ends[p], ends[p + _ONE], p + _TWO
        store(rises, first, load(rises, first) + value)
        store(rises, last, load(rises, last) - value)
    store(rises, beyond, load(rises, beyond) + value)
    for limit in range(1, limits.shape[1]):
        store(rises, beyond + LANES * limit, load(rises, beyond + LANES * limit) + value * limits[column, limit])


@leaf
def collect(matrix: LaneMatrix, rises: Singles, per_row: Singles) -> None:
    """The rows' sums of what was spread. It clears the `rises`."""
    rows, level = matrix.rows, splat(0.0)
    for place in range(len(rows)):
        level = level + load(rises, LANES * place)
        store(per_row, LANES * rows[place], level)
        store(rises, LANES * place, splat(0.0))
    for limit in range(matrix.limits.shape[1]):
        k = LANES * (len(rows) + 1 + limit)
        store(per_row, LANES * (matrix.count_row + limit), load(rises, k))
        store(rises, k, splat(0.0))
