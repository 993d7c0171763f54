"""One visit to an open node: fix by reduced cost, then close it or branch and solve its children."""

import math
import time
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railcrew.formats.proof_steps import Step
from railcrew.solver.colgen import ROUGH_TOLERANCE, ColumnGeneration
from railcrew.solver.core.arrays import Floats
from railcrew.solver.core.budget import Budget
from railcrew.solver.core.duties import Duties
from railcrew.solver.core.plans import Plan, cost_of, covers_all, excess_of, plan_of
from railcrew.solver.core.program import Program
from railcrew.solver.heuristics.restricted_master import restricted_master, solve_integer
from railcrew.solver.masters.protocol import SolverFailure
from railcrew.solver.pricing.choosing import pricer_for
from railcrew.solver.pricing.protocol import Pricer
from railcrew.solver.root import master_for
from railcrew.solver.settings import Settings
from railcrew.solver.tree.contest import Mapper, Probing
from railcrew.solver.tree.diving import dive_within
from railcrew.solver.tree.fixed_part import FixedPart
from railcrew.solver.tree.fixing import Fixing
from railcrew.solver.tree.memory import Findings, Memory
from railcrew.solver.tree.node import Branch, ColdStart, Node, WarmStart, child_of, restricted
from railcrew.solver.tree.notation import Notation
from railcrew.solver.tree.relaxation import COARSEST, FINEST, Aim, near_pricer, solve_node
from railcrew.solver.tree.rules import Candidates
from railcrew.solver.tree.selection import Choice, Selection, flow_of

MOST_DUTIES = 2**31 - 2
WIDEST_SCALE = 2**22  # cost steps: beyond it, single precision and the tables cannot tell one step from the next
CLOSING_LEVELS = 1.5  # of branching between a bound and the cutoff, from where on no better bound is of interest
FIXING_GAP, NARROW = 0.1, 0.05  # times the scale: gaps below which fixing removes much, and all but the near arcs
FRESH_ROUNDS = 100  # for a master that knows nothing of the node


class Task(NamedTuple):
    node: Node
    cutoff: float
    memory: Memory = Memory()
    tighten: bool = False  # a loose bound, and leave the split for later
    dive: bool = False
    restricted_master: bool = False


@dataclass
class Outcome:
    """The open nodes and the steps' leaves hold every solution of the node that beats the plans and the cutoff."""

    open: list[Node] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    plans: list[Plan] = field(default_factory=list)
    children: int = 0
    findings: Findings = field(default_factory=Findings)
    failure: str | None = None  # of HiGHS, which would meet the node again
    time_split: dict[str, float] = field(default_factory=dict)
    cpu_seconds: float = 0.0


class Site:
    """What all visits of a tree share. It never changes, so an outcome follows from the task alone."""

    def __init__(self, root: ColumnGeneration, settings: Settings) -> None:
        network = root.program.network
        self.root, self.settings, self.notation = root.copy(), settings, Notation(network)
        self.selection = Selection(Candidates(network, settings.branching, settings.time_window), settings)
        self.fixed_part = FixedPart.of(root)

    @cached_property
    def exact_pricer(self) -> Pricer:
        return pricer_for(self.root.program.network, "labelling")

    def visit(self, task: Task, budget: Budget, mapper: Mapper = map) -> Outcome:
        visit, began = _Visit(self, task, budget.part(), mapper), time.thread_time()
        try:
            visit.run()
        except SolverFailure as failure:
            visit.leave_open(str(failure))
        return replace(visit.outcome, time_split=dict(visit.budget.split), cpu_seconds=time.thread_time() - began)


class _Visit:
    """Nodes and the cutoff have whole costs. Loops leave out the fixed part, and so lie `_offset` below them."""

    def __init__(self, site: Site, task: Task, budget: Budget, mapper: Mapper) -> None:
        self._site, self._task, self.budget, self._mapper = site, task, budget, mapper
        self._settings, self._node, self._cutoff, self.outcome = site.settings, task.node, task.cutoff, Outcome()
        self._program = restricted(site.root.program, *task.node.branches)
        self._fixed = site.fixed_part.of_program(self._program, task.cutoff)
        self._offset = self._fixed and self._fixed * self._program.most_duties
        loss, scale = task.node.estimate - task.node.bound, site.fixed_part.rest if self._fixed else self._program.scale
        self._loss = loss if task.tighten and loss > 2 * FINEST * scale else 0.0  # that this visit is to halve
        self._near: dict[Pricer, Pricer] = {}

    def run(self) -> None:
        loop = self._solved_loop()
        if self._node.bound <= self._cutoff:
            with self.budget.timing("heuristics"):
                self._heuristics(loop)
        if self._closed(self._node) or (not self._loss and self._closed_by_fixing(loop)):
            return
        if self.budget.spent or self._loss or not self._split(loop):
            self.leave_open()

    def leave_open(self, failure: str | None = None) -> None:
        self.outcome.open, self.outcome.failure = [self._node], failure

    def _solved_loop(self) -> ColumnGeneration:
        site, start = self._site, self._node.start
        loop, program = site.root.copy(), self._without_fixed_part(self._program)
        if isinstance(start, WarmStart) and start.fixed_part == self._fixed:
            start.restore(loop, program)
            loop.bound_duals = self._own_duals(program)
            solved = start.solved and not self._loss and self._node.estimate <= self._cutoff + 1
        else:
            loop, solved = self._cold(loop, program), False
        if program.scale > WIDEST_SCALE and self._gap < COARSEST * program.scale:
            loop, solved = ColumnGeneration(loop.program, loop.master.at_vertex(loop.program), site.exact_pricer), False
        if not solved:
            self._node = self._solve(self._node, loop, self._node.gain)
        return loop

    def _cold(self, loop: ColumnGeneration, program: Program) -> ColumnGeneration:
        """From the root's duties, and whatever else is known of the node."""
        start = self._node.start
        known = (start.master if isinstance(start, WarmStart) else start) or loop.master
        if self._fixed:
            loop = ColumnGeneration(program, master_for(program, self._settings.master), loop.pricer)
            loop.pending = known.duties
            loop.solve(self.budget, ROUGH_TOLERANCE, FRESH_ROUNDS, self._cutoff - self._offset)
            return loop
        loop.restart(program)
        if isinstance(start, ColdStart):
            pool, values = loop.master.duties, np.pad(start.values, (0, loop.master.duties.size))
            loop.master = loop.master.resumed(start.duties.joined(pool), values, self._own_duals(program))
        return loop

    def _without_fixed_part(self, program: Program) -> Program:
        return self._site.fixed_part.left_out(program) if self._fixed else program

    def _own_duals(self, program: Program) -> Floats:
        """The node's, for a loop."""
        duals = np.zeros(len(program.rows.lower))
        duals[: len(self._node.duals)] = self._node.duals
        duals[program.count_row] -= self._fixed
        return duals

    def _whole_duals(self, duals: Floats) -> Floats:
        """A loop's, for a node."""
        whole = duals.copy()
        whole[self._program.count_row] += self._fixed
        return whole

    @property
    def _gap(self) -> float:
        return self._cutoff + 1 - self._node.bound

    def _near_pricer(self, loop: ColumnGeneration) -> Pricer:
        """The loop's own, once fixing has left it little more."""
        if loop.pricer not in self._near:
            narrow = loop.pricer is not self._site.root.pricer and self._gap < NARROW * loop.program.scale
            with self.budget.timing("pricing"):
                self._near[loop.pricer] = loop.pricer if narrow else near_pricer(loop)
        return self._near[loop.pricer]

    def _solve(self, node: Node, loop: ColumnGeneration, gain: float = 0.0, closing: bool = False) -> Node:
        aim = Aim(node.bound - self._offset, self._cutoff - self._offset, closing, self._loss / 2 or math.inf)
        solved = solve_node(loop, self._near_pricer(loop), self.budget, aim)
        if (bound := loop.bound + self._offset) > node.bound:
            node = node._replace(bound=bound, duals=self._whole_duals(loop.bound_duals))
        if node.bound > self._cutoff:
            return node
        plan = plan_of(loop.master.duties, loop.master.values)
        if covers_all(loop.program.network, Duties.of(plan)):
            self._found(plan)
        estimate = min(loop.master.objective + self._offset, self._cutoff + 1) if solved and not closing else node.bound
        return node._replace(start=WarmStart.of(loop, self._fixed, solved, gain), estimate=estimate)

    def _closed(self, node: Node, searched: bool = False) -> bool:
        if searched or node.bound > self._cutoff:
            self.outcome.steps.append(self._site.notation.leaf(node, self._cutoff, node.bound <= self._cutoff))
            return True
        return False

    def _heuristics(self, loop: ColumnGeneration) -> None:
        root, budget = self._site.root.program, self.budget.part()
        if self._task.restricted_master:
            restricted_master(root, loop, budget.part(self._settings.heuristic_time_limit), self._found, self._cutoff)
        if self._task.dive and (plan := dive_within(loop, budget, self._cutoff - self._offset)):
            self._found(plan)

    def _closed_by_fixing(self, loop: ColumnGeneration) -> bool:
        settings, step = self._settings, loop.program.network.cost_step
        gap, widest = self._gap * step, settings.arc_fixing_gap
        removing = settings.arc_fixing and gap < (FIXING_GAP * loop.program.scale * step if widest is None else widest)
        enumerating = settings.enumeration and gap < settings.enumeration_gap
        if not (removing or enumerating):
            return False
        with self.budget.timing("pricing"):
            fixing = Fixing(loop, self._cutoff - self._offset)
            if removing and (removed := fixing.remove()):
                duals = self._whole_duals(fixing.duals)
                self.outcome.steps.append(self._site.notation.removal(self._node, duals, removed, self._cutoff))
            duties = fixing.duties(settings.enumeration_limit) if enumerating else None
        return duties is not None and self._closed(self._node, self._exhaust(fixing, duties))

    def _split(self, loop: ColumnGeneration) -> bool:
        """False if the time ran out."""
        choice = self._choose(loop)
        if not choice.children and (vertex := loop.at_vertex()) is not loop:  # are the flows only nearly whole?
            solved = self._solve(self._node, vertex)
            self._node = solved._replace(start=self._node.start)
            if self._closed(self._node):
                return True
            if self.budget.spent:
                return False
            if not (choice := self._choose(vertex)).children:
                return self._search_used_arcs(vertex, loop)
            choice = choice._replace(children=[(branch, child_of(loop, branch)) for branch, _ in choice.children])
        if not choice.children:
            return self._search_used_arcs(loop, loop)
        if self.budget.spent:
            return False
        children, gain, self.outcome.findings = choice
        closing = self._gap < CLOSING_LEVELS * gain
        self._branch([self._solve(self._node.child(branch), own, gain, closing) for branch, own in children])
        return True

    def _choose(self, loop: ColumnGeneration) -> Choice:
        if branches := self._site.fixed_part.narrowing(loop, self._cutoff):
            return Choice([(branch, child_of(loop, branch)) for branch in branches])
        gap = min(self._gap, self._cutoff + 1 - self._offset - loop.master.objective)
        probing = Probing(self._near_pricer(loop), self.budget, self._mapper)
        with self.budget.timing("branching"):
            return self._site.selection.choose(self._node, loop, gap, self._task.memory, probing)

    def _search_used_arcs(self, vertex: ColumnGeneration, loop: ColumnGeneration) -> bool:
        """Whole flows need not split into whole duties. Search the arcs in use, and leave a child for the others."""
        used = flow_of(vertex) > vertex.master.pace.whole
        with self.budget.timing("pricing"):
            fixing = Fixing(vertex, self._cutoff - self._offset)
            duties = fixing.duties(MOST_DUTIES, used)
        if duties is None or not self._exhaust(fixing, duties):
            return False
        if not self._closed(self._node):
            within, beyond = Branch.both(loop.program.network.all_arcs[~used], 0)
            self._branch([self._solve(self._node.child(beyond), child_of(loop, beyond))])
            self._closed(self._node.child(within), searched=True)
        return True

    def _branch(self, children: list[Node]) -> None:
        self.outcome.steps.append(self._site.notation.split(self._node.name, children[0].branches[-1]))
        self.outcome.open = [child for child in children if not self._closed(child)]
        self.outcome.children = len(children)

    def _exhaust(self, fixing: Fixing, duties: Duties) -> bool:
        """Whether the best solution among these duties is now known."""
        program, cutoff = fixing.tightened()
        with self.budget.timing("heuristics"):
            known = solve_integer(program, duties, self.budget, self._found, cutoff)
        if not (known or self.budget.spent):
            raise SolverFailure("HiGHS could not solve a node's integer program")
        return known

    def _found(self, plan: Plan) -> None:
        """One that misses a limit closes nothing, but may be the closest so far."""
        network = self._program.network
        if (cost := cost_of(network, plan)) <= self._cutoff:
            self.outcome.plans.append(plan)
            if not excess_of(network, plan):
                self._cutoff = cost - 1
