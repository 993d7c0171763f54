"""Strong branching for the first-order master: 16 branches at once, one in each lane of a vector.

All branches share one matrix and differ in one row.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railcrew.solver.core.arrays import HUGE, Floats, Indices, Singles
from railcrew.solver.core.budget import Budget
from railcrew.solver.core.duties import Duties
from railcrew.solver.core.program import FlowConstraint, Program
from railcrew.solver.kernels.compiling import kernel, leaf
from railcrew.solver.kernels.lanes import LANES, load, splat, store
from railcrew.solver.kernels.memory import lines
from railcrew.solver.masters.first_order.halpern import (
    DualSteps,
    anchored,
    block_of,
    dual_step,
    dual_steps,
    one_of,
    primal_step,
)
from railcrew.solver.masters.first_order.lane_matrix import (
    LaneMatrix,
    accumulate,
    collect,
    column_sum,
    lane_matrix,
    spread,
)
from railcrew.solver.masters.protocol import Master
from railcrew.solver.pricing.protocol import Pricer

PRIMAL_WEIGHT = 0.14  # times the scale: the size of dual steps against primal ones
NEW_PER_TASK, SPARE_NEW = 0.03, 5  # duties priced per branch and round


class _Problem(NamedTuple):
    matrix: LaneMatrix
    rows: DualSteps
    first_duals: Singles  # at which the matrix has its reduced costs
    duties: Duties
    holders: NDArray[np.uint16]  # per arc, a bit for each branch that counts it
    own_rows: DualSteps  # per lane
    weight: float


class LaneProbe:
    """Values and duals have a column per lane; the last dual is the branch's."""

    def __init__(self, program: Program, parent: Master, branches: Sequence[FlowConstraint]) -> None:
        self._program, self._parent, self._branches, self._duties = program, parent, branches, parent.duties
        self._holders = np.zeros(len(program.cost), np.uint16)
        own = self._own = DualSteps(*np.zeros((5, LANES), np.float32))
        own.least[:], own.most[:] = -program.penalty, program.penalty
        for lane, branch in enumerate(branches):
            self._holders[branch.arcs] |= 1 << lane
            own.lower[lane], own.upper[lane] = branch.lower, min(branch.upper, HUGE)
        own.most[own.upper == 0] = -program.penalty  # a dual held at the penalty clears the duties at once
        self._first_duals = parent.duals.astype(np.float32)
        self._values, self._duals = _in_lanes(parent.values), _in_lanes(np.append(parent.duals, 0.0))
        self._duals[-1] = np.minimum(own.most, 0)

    def improve(self, effort: int, budget: Budget) -> Floats:
        program, first, weight = self._program, self._first_duals, PRIMAL_WEIGHT * self._program.scale
        matrix = lane_matrix(self._duties, program.arc_rows, self._parent.order, first.astype(np.float64))
        rows = dual_steps(program.rows, np.arange(len(first), dtype=np.int32), weight / np.maximum(matrix.degrees, 1))
        problem = _Problem(matrix, rows, first, self._duties, self._holders, self._own, weight)
        paid = _iterate(problem, self._values.ravel(), self._duals.ravel(), effort)
        duals, own = self._duals[:-1].astype(np.float64), self._duals[-1].astype(np.float64)
        value = paid + rows.lower @ np.maximum(duals, 0) + rows.upper @ np.minimum(duals, 0)
        value += own * np.where(own < 0, self._own.upper, self._own.lower)
        return np.asarray(value[: len(self._branches)] - self._parent.objective, np.float64)

    def price(self, pricer: Pricer, children: Sequence[int]) -> None:
        """Their best duties go to the pool of all."""
        program, found = self._program, []
        for lane in children:
            branch, weights = self._branches[lane], program.weights(self._duals[:-1, lane].astype(float), pricer.arcs)
            with np.errstate(all="ignore"):  # the pricer's arcs alone have weights
                weights[branch.arcs] -= self._duals[-1, lane] if branch.upper else -np.inf
            found.append(pricer.price(weights, int(NEW_PER_TASK * program.open_tasks) + SPARE_NEW).duties)
        self._duties = extended(self._duties, *found)
        self._values = np.concatenate([self._values, _in_lanes(np.zeros(self._duties.size - len(self._values)))])

    def master(self, child: int, program: Program) -> Master:
        values, duals = (lanes[:, child].astype(np.float64) for lanes in (self._values, self._duals))
        return self._parent.resumed(self._duties, values, program.fitted(duals))


def extended(pool: Duties, *found: Duties) -> Duties:
    """The pool, and after it those duties that it lacks."""
    both = pool.joined(*found)
    signatures = np.add.reduceat(np.sqrt(both.arcs + 0.5), both.at[:-1]) if both.size else np.empty(0)
    first = np.unique(signatures, return_index=True)[1]
    return pool.joined(both.take(first[first >= pool.size]))


def _in_lanes(numbers: Floats) -> Singles:
    return numbers.astype(np.float32).repeat(LANES).reshape(-1, LANES)


@kernel
def _iterate(problem: _Problem, values: Singles, duals: Singles, steps: int) -> Singles:
    """Improve every lane in place. Returns the reduced cost of the values; the last step is a plain one."""
    matrix, row_steps, first_duals, _, _, own_steps, weight = problem
    width, height, paid = len(matrix.duties), len(first_duals), splat(0.0)
    x, x0, entries, sums, rises = lines(width), lines(width), lines(width + 1), lines(height + 1), lines(height + 1)
    y, y0, per_row = lines(height + 1), lines(height + 1), lines(height + 1)
    sizes, entry_at = np.empty(width, np.float32), np.empty(width, np.int32)
    _set_entries(problem, entry_at, entries)
    for column in range(width):
        sizes[column], value = 1 / (weight * (matrix.lengths[column] + 1)), load(values, LANES * matrix.duties[column])
        store(x, LANES * column, value)
        store(x0, LANES * column, value)
    for row in range(height + 1):
        store(y, LANES * row, load(duals, LANES * row))
        store(y0, LANES * row, load(duals, LANES * row))
        store(per_row, LANES * row, load(duals, LANES * row) - (first_duals[row] if row < height else np.float32(0)))
    for step in range(steps + 1):
        accumulate(matrix, per_row, sums)
        own_dual, own_covered = load(y, LANES * height), splat(0.0)
        for column in range(width):
            k, entry = LANES * column, load(entries, entry_at[column])
            current, reduced = load(x, k), matrix.reduced[column] - entry * own_dual - column_sum(matrix, column, sums)
            moved = primal_step(current, reduced, splat(sizes[column]))
            if step == steps:
                store(values, LANES * matrix.duties[column], moved)
                paid = paid + moved * reduced
                continue
            reflected = moved + moved - current
            store(x, k, anchored(reflected, load(x0, k), step))
            spread(matrix, column, reflected, rises)
            own_covered = own_covered + entry * reflected
        collect(matrix, rises, per_row)
        store(per_row, LANES * height, own_covered)
        for row in range(height + 1 if step < steps else 0):
            k, own = LANES * row, row == height
            current = load(y, k)
            moved = dual_step(current, load(per_row, k), block_of(own_steps, 0) if own else one_of(row_steps, row))
            current = anchored(moved + moved - current, load(y0, k), step) if step < steps - 1 else moved
            store(y, k, current)
            store(per_row, k, current - (np.float32(0) if own else first_duals[row]))
    for k in range(0, len(y), LANES):
        store(duals, k, load(y, k))
    result = np.empty(LANES, np.float32)
    store(result, 0, paid)
    return result


@leaf
def _set_entries(problem: _Problem, entry_at: Indices, entries: Singles) -> None:
    """Each column's line of entries in the branches' rows; most share the first. Also sizes those rows' steps."""
    (at, arcs), holders, sizes, free = problem.duties, problem.holders, problem.own_rows.size, LANES
    store(sizes, 0, splat(0.0))
    for column in range(len(entry_at)):
        duty, found = problem.matrix.duties[column], False
        for position in range(np.uint32(at[duty]), np.uint32(at[duty + 1])):
            bits = holders[np.uint32(arcs[position])]
            for lane in range(LANES if bits else 0):
                entries[free + lane] += bits >> lane & 1
                sizes[lane] += bits >> lane & 1
                found = True
        entry_at[column] = free * found
        free += LANES * found
    for lane in range(LANES):
        sizes[lane] = problem.weight / max(sizes[lane], 1.0)
