"""Semi-strong branching for the first-order master: 16 branches at once, one in each lane of a vector.

All branches share the master's matrix and differ in one row, so a step for all costs little more than a step for one.
The results are estimates that guide the branching; no bound rests on them.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from railcrew.colgen.compiling import kernel
from railcrew.colgen.duties import Duties
from railcrew.colgen.lanes import LANES, higher, load, lower, lowest, splat, store
from railcrew.colgen.loop import ColumnGeneration
from railcrew.colgen.network import Floats, Indices
from railcrew.colgen.program import NO_ROW
from railcrew.exact.node import Branch
from railcrew.exact.relaxation import T

PRIMAL_WEIGHT = T("PPW", 0.1)  # times the dearest duty: the size of dual steps against primal ones
HUGE = 1e9  # stands for infinity where that would meet a zero

Singles = NDArray[np.float32]


class Prober:
    """The restricted master of a solved loop, ready for probing."""

    def __init__(self, loop: ColumnGeneration) -> None:
        program, master = loop.program, loop.master
        duties, values = master.duties, master.values
        if T("XP", 0):
            weights = program.weights(master.duals)
            weights[program.network.sources] -= T("XP", 0) * program.dearest_duty
            duties = duties.joined(loop.pricer.price(weights, program.open_tasks).duties)
            values = np.append(values, np.zeros(duties.size - len(values)))
        costs = duties.totals(program.cost)
        kept = np.flatnonzero(costs < np.inf)
        self._program, self._duties = program, duties.take(kept)
        self._matrix = _matrix(self._duties, program.cover, *program.side_rows, program.count_row)
        at, rows = self._matrix
        self._weight = weight = PRIMAL_WEIGHT * program.dearest_duty
        duals, upper = program.fitted(master.duals), np.minimum(program.upper, HUGE)
        self._columns = np.array([values[kept], 1 / (weight * (np.diff(at) + 1)), costs[kept]], np.float32)
        sizes = weight / np.maximum(np.bincount(rows, minlength=len(duals)), 1)
        self._rows = np.array([duals, sizes, program.lower, upper, *program.dual_limits], np.float32)
        self._base = master.objective - program.dual_objective(duals)

    def gains(self, branches: Sequence[Branch], steps: int) -> Floats:
        """For each branch, about how much it raises the restricted master's value."""
        found = [self._probe(branches[first : first + LANES], steps) for first in range(0, len(branches), LANES)]
        return np.concatenate(found)[: len(branches)] - self._base

    def _probe(self, branches: Sequence[Branch], steps: int) -> Floats:
        lanes, limits = np.zeros(len(self._program.cost), np.uint16), np.zeros((2, LANES), np.float32)
        for lane, branch in enumerate(branches):
            lanes[branch.arcs] |= 1 << lane
            limits[:, lane] = branch.lower, min(branch.upper, HUGE)
        entries, extra = _extra_row(self._duties, lanes, limits, self._weight, self._program.penalty)
        return _halpern(*self._matrix, self._columns, self._rows, entries, extra, steps).astype(np.float64)


@kernel
def _matrix(duties: Duties, cover: Indices, side_at: Indices, side_rows: Indices, count_row: int) -> tuple[Indices, Indices]:
    """The rows of each duty. Its sink arc, which covers no task, stands for the count."""
    size = len(duties.arcs)
    for arc in duties.arcs[: size if len(side_at) else 0]:
        size += side_at[arc + 1] - side_at[arc]
    at, rows, end = np.zeros(len(duties.at), np.int32), np.empty(size, np.int32), 0
    for duty in range(len(at) - 1):
        for position in range(duties.at[duty], duties.at[duty + 1]):
            arc = duties.arcs[position]
            rows[end] = count_row if cover[arc] == NO_ROW else cover[arc]
            end += 1
            if len(side_at):
                for entry in range(side_at[arc], side_at[arc + 1]):
                    rows[end] = side_rows[entry]
                    end += 1
        at[duty + 1] = end
    return at, rows


@kernel
def _extra_row(
    duties: Duties, lanes: NDArray[np.uint16], limits: Singles, weight: float, penalty: float
) -> tuple[Singles, Singles]:
    """Each lane's own row: its entry per duty, and its dual, step size and limits as for the other rows."""
    entries, extra = np.zeros(LANES * (len(duties.at) - 1), np.float32), np.zeros(6 * LANES, np.float32)
    for duty in range(len(duties.at) - 1):
        for position in range(np.uint32(duties.at[duty]), np.uint32(duties.at[duty + 1])):
            holders = lanes[np.uint32(duties.arcs[position])]
            for lane in range(LANES if holders else 0):
                entries[LANES * duty + lane] += holders >> lane & 1
                extra[LANES + lane] += holders >> lane & 1
    for lane in range(LANES):
        extra[LANES + lane] = weight / max(extra[LANES + lane], 1.0)
        extra[2 * LANES + lane], extra[3 * LANES + lane] = limits[0, lane], limits[1, lane]
        extra[4 * LANES + lane], extra[5 * LANES + lane] = -penalty, penalty
        if limits[1, lane] == 0:  # a dual held at the penalty clears the duties at once
            extra[lane] = extra[5 * LANES + lane] = -penalty
    return entries, extra


@kernel
def _aligned(count: int) -> Singles:
    """Room for so many vectors, each on one cache line."""
    memory = np.zeros(LANES * (count + 1), np.float32)
    return memory[(-np.int64(memory.ctypes.data) // 4) % LANES :]


@kernel
def _halpern(
    at: Indices, entry_rows: Indices, columns: Singles, rows: Singles, entries: Singles, extra: Singles, steps: int
) -> Singles:
    """The master's iteration in every lane. Returns the Lagrangian, less the dual objective at the start."""
    width, height = columns.shape[1], rows.shape[1]
    x, y, covered = _aligned(width), _aligned(height), _aligned(height)
    for duty in range(width):
        store(x, LANES * duty, splat(columns[0, duty]))
    for row in range(height):
        store(y, LANES * row, splat(rows[0, row]))
    own, value = load(extra, 0), splat(0.0)
    for step in range(steps):
        pull, own_covered, last = np.float32(1 / (step + 2)), splat(0.0), step == steps - 1
        for duty in range(width):
            entry, current = load(entries, LANES * duty), load(x, LANES * duty)
            reduced = columns[2, duty] - entry * own
            for p in range(np.uint32(at[duty]), np.uint32(at[duty + 1])):
                reduced = reduced - load(y, LANES * entry_rows[p])
            moved = higher(current - reduced * columns[1, duty], 0.0)
            reflected = moved + moved - current
            store(x, LANES * duty, reflected * (1 - pull) + columns[0, duty] * pull)
            if last:
                value = value + moved * reduced
            elif lowest(0.0 - moved - current * current) < 0:
                own_covered = own_covered + entry * reflected
                for p in range(np.uint32(at[duty]), np.uint32(at[duty + 1])):
                    store(covered, LANES * entry_rows[p], load(covered, LANES * entry_rows[p]) + reflected)
        if last:
            break
        for row in range(height):
            current, activity, size = load(y, LANES * row), load(covered, LANES * row), rows[1, row]
            rising = higher(current + (rows[2, row] - activity) * size, 0.0)
            falling = lower(current + (rows[3, row] - activity) * size, 0.0)
            moved = lower(higher(rising + falling, rows[4, row]), rows[5, row])
            store(y, LANES * row, (moved + moved - current) * (1 - pull) + rows[0, row] * pull if step < steps - 2 else moved)
            store(covered, LANES * row, splat(0.0))
        rising = higher(own + (load(extra, 2 * LANES) - own_covered) * load(extra, LANES), 0.0)
        falling = lower(own + (load(extra, 3 * LANES) - own_covered) * load(extra, LANES), 0.0)
        moved = lower(higher(rising + falling, load(extra, 4 * LANES)), load(extra, 5 * LANES))
        own = (moved + moved - own) * (1 - pull) + load(extra, 0) * pull if step < steps - 2 else moved
    value = value + higher(own, 0.0) * load(extra, 2 * LANES) + lower(own, 0.0) * load(extra, 3 * LANES)
    for row in range(height):
        dual, first = load(y, LANES * row), rows[0, row]
        value = value + (higher(dual, 0.0) - max(first, 0)) * rows[2, row] + (lower(dual, 0.0) - min(first, 0)) * rows[3, row]
    result = np.empty(LANES, np.float32)
    store(result, 0, value)
    return result
