"""The inner loop of the search: column generation and fixing on the fast master and pricer, in one kernel.

It runs the same two kernels as `ColumnGeneration.round`. Rounds here last a fraction of a millisecond, so going back
to Python between them would cost much of the time, and threads would queue for the interpreter's lock.
"""

from typing import NamedTuple

import numpy as np

from railcrew.colgen.compiling import kernel
from railcrew.colgen.duties import Duties
from railcrew.colgen.first_order import improve
from railcrew.colgen.network import Floats, Indices
from railcrew.colgen.sorting import largest_first
from railcrew.colgen.table_layout import Breaks, Half
from railcrew.colgen.tables import price_units


class Arena(NamedTuple):
    """The arcs that the search may use, and the scale of their costs."""

    first: Half
    second: Half
    breaks: Breaks
    cost: Floats
    head: Indices
    sources: int  # they come first
    unit: float  # of the pricer's fixed point; safe for all duals within the penalties
    dearest_duty: float
    task_penalty: float
    count_penalty: float


@kernel
def regrow(
    arena: Arena,
    pool: Duties,
    values: Floats,
    duals: Floats,
    is_open: Floats,
    fewest: float,
    most: float,
    wanted: int,
    limit: float,
    seed: int,
    P: Floats,
) -> tuple[Duties, Duties, Floats, float, int]:
    """Solve for the open tasks with so many duties, and fix `wanted` duties unless the value passes `limit`.

    Updates `is_open` and `duals`, in which a closed task keeps its last dual. Returns the fixed duties, the pool and
    its values, the value (the fixed duties' cost and the estimate for the rest), and the work done.
    """
    tasks, scale, nothing = len(is_open), arena.dearest_duty, np.empty(0, np.int32)
    lower, upper = np.empty(tasks + 1), np.full(tasks + 1, np.inf)
    least_dual, most_dual, live = np.zeros(tasks + 1), np.empty(tasks + 1), np.empty(tasks + 1)
    fixed_at, fixed_arcs = np.zeros(tasks + 1, np.int32), np.empty(2 * tasks + 64, np.int32)
    cover, units = np.empty(len(arena.head), np.int32), np.empty(len(arena.head), np.int32)
    paid, new = np.zeros(tasks + 1), Duties(np.zeros(1, np.int32), nothing)
    count, spent, work, least_rounds = 0, 0.0, 0, int(P[0])
    while True:
        open_tasks = 0
        for task in range(tasks):
            lower[task], most_dual[task] = is_open[task], is_open[task] * arena.task_penalty
            live[task] = is_open[task] * duals[task]
            open_tasks += is_open[task] > 0
        value = spent
        if open_tasks == 0:
            break
        lower[tasks], upper[tasks] = max(fewest - count, 0.0), max(most - count, 0.0)
        least_dual[tasks], most_dual[tasks] = -arena.count_penalty * (most < np.inf), arena.count_penalty * (fewest > count)
        live[tasks] = min(max(duals[tasks], least_dual[tasks]), most_dual[tasks])
        for arc in range(len(cover)):
            cover[arc] = (arena.head[arc] + 1) * (is_open[arena.head[arc]] > 0) - 1
        for done in range(1, least_rounds + int(P[2])):
            at, arcs, values, objective, _ = improve(
                pool, values, new, arena.cost, cover, nothing, nothing, lower, upper, least_dual, most_dual, live,
                tasks, int(P[3] * open_tasks) + 60, P[4] * scale, P[5] * scale, int(P[6]),
            )  # fmt: skip
            pool, value, work = Duties(at, arcs), spent + objective, work + open_tasks + tasks // 4 + 30
            if P[11] and done >= least_rounds and done % 2 == 0:
                new = Duties(np.zeros(1, np.int32), nothing)
                break
            for task in range(tasks):
                paid[task + 1] = live[task]
            per_unit = 1 / arena.unit
            for arc in range(len(units)):
                units[arc] = (arena.cost[arc] - paid[np.uint32(cover[arc] + 1)]) * per_unit
            for arc in range(arena.sources):
                units[arc] -= np.int32(live[tasks] * per_unit)
            least, new = price_units(arena.first, arena.second, arena.breaks, units, cover, tasks, int(P[7] * open_tasks) + 20)
            if done >= least_rounds and least * arena.unit > -P[8] * scale:
                break
        shift = (0.9 * scale - live[tasks]) / (0.9 * scale - duals[tasks])  # closed tasks follow the count's dual
        for task in range(tasks + 1):
            duals[task] = live[task] if task == tasks or is_open[task] > 0 else duals[task] * shift
        if count >= wanted or value > limit:
            break

        grade, candidates, size = np.empty(len(values), np.int32), np.empty(len(values), np.int32), 0
        for duty in range(len(values)):
            seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF
            grade[duty], candidates[size] = 200 * min(values[duty], 1.0) * (1 + P[12] * seed / 0x7FFFFFFF), duty
            size += values[duty] > 1e-3
        before, least_rounds = count, int(P[1])
        for duty in largest_first(grade, candidates[:size]):
            if count >= wanted or grade[duty] < 200 * P[10] and count - before > open_tasks // P[9]:
                break
            if count - before > open_tasks // P[9] and values[duty] < P[10]:
                continue
            path, fresh, rows = pool.arcs[pool.at[duty] : pool.at[duty + 1]], 0, 0
            for arc in path[:-1]:
                rows += cover[arc] >= 0
                fresh += is_open[arena.head[arc]] > 0
            if fresh == 0 or (fresh < rows and values[duty] < 0.9):
                continue
            end = fixed_at[count]
            if end + len(path) > len(fixed_arcs):
                fixed_arcs = np.concatenate((fixed_arcs, fixed_arcs))
            for arc in path:
                fixed_arcs[end] = arc
                end += 1
                spent += arena.cost[arc]
            for arc in path[:-1]:
                is_open[arena.head[arc]] = 0
            count += 1
            fixed_at[count] = end
        if count == before:
            break
    return Duties(fixed_at[: count + 1], fixed_arcs[: fixed_at[count]]), pool, values, value, work
