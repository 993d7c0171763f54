"""Making a master's duals feasible for the duties at hand, and losing little of their value on the way.

A negative duty takes most from the tasks that it shares with other negative duties, where one cut mends them all. What
the duties then have to spare goes back to their tasks.
"""

import numpy as np

from railcrew.solver.core.arrays import Floats, Indices
from railcrew.solver.core.duties import Duties
from railcrew.solver.core.program import Program
from railcrew.solver.kernels.compiling import kernel, leaf

CUTS, RISES = (0.6, 1.0), 2  # the share of each pass's cut that is made; and the passes that give back
LOW_DUAL, LONGEST_RISE = 0.005, 0.001  # times the scale: a lower dual has less to give; and per pass


def mended(program: Program, duties: Duties, duals: Floats) -> Floats:
    """Other duties may still be negative, so this proves nothing yet."""
    tasks = np.append(duals[: program.count_row], 0.0)  # the last entry is for arcs that cover nothing
    reduced = duties.totals(program.weights(duals, duties.arcs))
    _mend(duties.at, program.network.cover[duties.arcs], reduced, tasks, program.rows.most_dual, program.scale)
    return np.append(tasks[:-1], duals[program.count_row :])


@kernel
def _mend(at: Indices, cover: Indices, reduced: Floats, duals: Floats, most: Floats, scale: float) -> None:
    tasks, share, change = len(duals) - 1, np.empty(len(duals)), np.empty(len(duals))
    for cut in CUTS:
        for task in range(tasks + 1):
            share[task] = change[task] = 0.0
        for duty in range(len(reduced)):
            for p in range(at[duty], at[duty + 1] if reduced[duty] < 0 else 0):
                share[cover[p]] -= reduced[duty]
        for task in range(tasks + 1):
            share[task] *= share[task] * min(duals[task], LOW_DUAL * scale)
        for duty in range(len(reduced)):
            if reduced[duty] < 0:
                per_share = cut * reduced[duty] / (_total(at, cover, duty, share) + 1e-30)
                for p in range(at[duty], at[duty + 1]):
                    change[cover[p]] = min(change[cover[p]], per_share * share[cover[p]])
        _apply(at, cover, reduced, duals, most, change)
    for _ in range(RISES):
        for task in range(tasks):
            change[task] = LONGEST_RISE * scale
        for duty in range(len(reduced)):
            spare = max(reduced[duty], 0.0) / (at[duty + 1] - at[duty] - 1)
            for p in range(at[duty], at[duty + 1] if spare < LONGEST_RISE * scale else 0):
                change[cover[p]] = min(change[cover[p]], spare)
        _apply(at, cover, reduced, duals, most, change)


@leaf
def _total(at: Indices, cover: Indices, duty: int, per_task: Floats) -> float:
    total = 0.0
    for p in range(at[duty], at[duty + 1]):
        total += per_task[cover[p]]
    return total


@leaf
def _apply(at: Indices, cover: Indices, reduced: Floats, duals: Floats, most: Floats, change: Floats) -> None:
    for task in range(len(duals) - 1):
        change[task] = min(max(change[task], -duals[task]), most[task] - duals[task])
        duals[task] += change[task]
    change[-1] = 0.0
    for duty in range(len(reduced)):
        reduced[duty] -= _total(at, cover, duty, change)
