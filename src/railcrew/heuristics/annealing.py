"""An annealed dive: it keeps freeing fixed duties and fixing others, while the share that is fixed slowly rises.

A freed duty that fits the rest stays at value one and is fixed again; one that was a mistake gives way. The value of
the linear program at a given share thus falls over time, and the dive reaches its end from a much better state.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from railcrew.colgen.duties import Duties
from railcrew.colgen.first_order import T
from railcrew.colgen.loop import ColumnGeneration
from railcrew.colgen.network import Floats, Indices
from railcrew.colgen.table_layout import Links
from railcrew.colgen.tables import TablePricer
from railcrew.heuristics.regrowing import Arena, regrow

P=np.array([T('W',5),T('LR',2),T('MR',6),T('POOL2',1.7),T('PW2',.06),T('CG2',.05),T('EF',60),T('LIM2',.25),T('ST2',.006),T('PER',150),T('ONE',.65),T('SKIP',1),T('NZ',.12)])
WB=T('WB',.7);BASE=T('BASE',10)


class State(NamedTuple):
    """A partial plan, and the linear program over the rest."""

    fixed: Duties
    pool: Duties
    values: Floats
    duals: Floats
    value: float
    complete: bool = False
    work: int = 0

    @property
    def nearly_whole(self) -> bool:
        return bool(self.values[self.values > 0.05].min(initial=1) > 0.45)


class Annealer:
    """For one range of duty counts. It keeps only the arcs of least reduced cost, and numbers them anew."""

    def __init__(self, loop: ColumnGeneration, pricer: TablePricer, keep: Duties) -> None:
        program, network, links = loop.program, loop.program.network, pricer.links
        self.program, self.root_duals, self.count = program, loop.master.duals, int(program.most_duties)
        through = pricer.through_links(program.weights(self.root_duals))
        size = min(int(BASE * network.task_count) + 2000, len(through) - 1)
        best = np.full(network.task_count + 1, np.inf)
        np.minimum.at(best, network.head[links.arc], through)
        wanted = np.zeros(network.arc_count, np.bool_)
        wanted[keep.arcs] = True
        links = links.take((through <= max(np.partition(through, size)[size], best[:-1].max()*0)) | wanted[links.arc])
        self.arcs, number = np.unique(links.arc, return_inverse=True)
        small = network.take(self.arcs)
        tables = TablePricer(small, Links(number.astype(np.int32), links.tail, links.head, links.time))
        task_penalty = program.penalty + program.count_penalty
        unit = tables.fixed_point(small.cost + task_penalty + program.count_penalty)[1]
        self.arena = Arena(
            tables.first, tables.second, tables.breaks, small.cost, small.head, len(small.sources), unit,
            program.dearest_duty, task_penalty, program.count_penalty,
        )  # fmt: skip
        known = np.zeros(network.arc_count)
        known[self.arcs] = 1
        inside = np.flatnonzero(loop.master.duties.totals(known) == loop.master.duties.lengths)
        pool = self.inward(loop.master.duties.take(inside))
        self.start = State(Duties.of([]), pool, loop.master.values[inside], self.root_duals, 0.0)

    def inward(self, duties: Duties) -> Duties:
        return Duties(duties.at, np.searchsorted(self.arcs, duties.arcs).astype(np.int32))

    def reheated(self, plan: Duties, fixed: int, random: np.random.Generator) -> State:
        """A state that keeps so many duties of a plan."""
        state = self.start._replace(fixed=self.inward(plan), values=0 * self.start.values)
        return self.step(state, plan.size - min(fixed, plan.size - 1), 0, random)

    def plan(self, state: State) -> list[Indices]:
        return Duties(state.fixed.at, self.arcs[state.fixed.arcs]).paths()

    def step(self, state: State, free: int, target: float, random: np.random.Generator, limit: float = math.inf) -> State:
        """Free so many duties, then fix until there are `target`, unless the value passes `limit`."""
        arena, fixed, pool, values = self.arena, state.fixed, state.pool, state.values
        tasks = len(self.root_duals) - 1
        if free and fixed.size:
            slot = arena.head[fixed.arcs] + 1
            share = np.append(0, self.root_duals[:tasks]) / np.maximum(np.bincount(slot, minlength=tasks + 1), 1)
            waste = np.add.reduceat(arena.cost[fixed.arcs] - share[slot], fixed.at[:-1]) - self.root_duals[tasks]
            waste = np.maximum(waste, 0)
            order = np.argsort(random.exponential(size=fixed.size) / (waste + WB * waste.mean() + 1e-9))
            freed, fixed = fixed.take(order[:free]), fixed.take(order[free:])
            pool, values = pool.joined(freed), np.append(values, np.ones(freed.size))
        is_open, duals, cost = np.ones(tasks + 1), state.duals.copy(), arena.cost[fixed.arcs].sum()
        is_open[arena.head[fixed.arcs]] = 0
        program = self.program
        more, pool, values, value, work = regrow(
            arena, pool, values, duals, is_open[:-1], float(program.fewest_duties - fixed.size), float(program.most_duties - fixed.size),
            int(min(target, tasks)) - fixed.size, limit - cost, int(random.integers(1 << 31)), P if free or not fixed.size else np.append(1, P[1:]),
        )  # fmt: skip
        return State(fixed.joined(more), pool, values, duals, cost + value, not is_open[:-1].any(), state.work + work)
