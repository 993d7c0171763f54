"""Choosing the candidate to branch on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railcrew.problem.tables import Integers
from railcrew.solver.colgen import ColumnGeneration
from railcrew.solver.core.arrays import Floats
from railcrew.solver.masters.first_order.probing import extended
from railcrew.solver.pricing.protocol import Pricer
from railcrew.solver.settings import Settings
from railcrew.solver.tree.contest import Contest, Probing
from railcrew.solver.tree.memory import Findings, Memory
from railcrew.solver.tree.node import Branch, Node, child_of
from railcrew.solver.tree.rules import DUTIES, Candidates
from railcrew.solver.tree.stiffness import random_moves

FEWEST_FINALISTS, CANDIDATES_PER_FINALIST = 3, 8
HIGH, LOW = 8.0, 4.0  # a node's gap, in gains of its parent: below these it gets half the candidates, and a quarter
TOP = 8  # levels: further down a node gets half the candidates at most, as the run may end soon whatever its gap
LOPSIDED = 4  # a gain counts for at most so many of its sibling's
LEAST_GAIN = 0.0003  # times the scale: keeps a product informative when one side gains nothing
USEFUL_GAIN, MARGIN = 0.8, 0.01  # times the node's gap, and times the scale: a child is pruned only once
SMALLER_GAIN_WEIGHT = 5 / 6  # in the paper's score
REMEMBERED_SHARE = 0.25  # of the most fractional candidates
WAY_POWER, SPREAD_POWER = 0.55, 0.6  # of a flow's way to whole numbers and of its moves, in its promise
ALIKE, SAME_DISTANCE = 0.98, 0.01  # two flows that move together like this, and are as fractional, are one candidate
SPARE_COST = 0.05  # times the scale: the pool of a node that branches gains a duty per task up to this reduced cost
SHAKES, SHAKE = 2, 0.005  # so many times, at duals that are shaken by this times the scale
SPARE = 4  # candidates compared per one that is wanted
SAME_FLOW = 1e-9


class Choice(NamedTuple):
    children: Sequence[tuple[Branch, ColumnGeneration]]  # none if all flows are whole
    gain: float = 0.0  # the geometric mean of both children's
    findings: Findings = Findings()


class _Listed(NamedTuple):
    candidates: Integers
    flows: Floats
    promise: Floats  # the logarithm of a guess at the score, but for a constant


def flow_of(loop: ColumnGeneration) -> Floats:
    return loop.master.duties.flow(loop.master.values, loop.program.network.arc_count)


class Selection:
    """It never changes, so threads may share it."""

    def __init__(self, candidates: Candidates, settings: Settings) -> None:
        self._candidates, self._settings = candidates, settings

    def choose(self, node: Node, loop: ColumnGeneration, gap: float, memory: Memory, probing: Probing) -> Choice:
        settings, pace, scale = self._settings, loop.master.pace, loop.program.scale
        if settings.shortlist == "stiff" and pace.proves_apart and settings.selection != "most-fractional":
            loop = _widened(loop, probing.pricer)
        candidates, flows, promise = self._shortlist(loop, *self._fractional(node, loop), memory, self._size(node, gap))
        branches = [
            branch
            for candidate, flow in zip(candidates.tolist(), flows.tolist(), strict=True)
            for branch in Branch.both(None if candidate == DUTIES else self._candidates.arcs(candidate), flow)
        ]
        if len(candidates) <= 1:
            return Choice([(branch, child_of(loop, branch)) for branch in branches], node.gain)

        contest, running = Contest(loop, branches, probing), np.arange(len(candidates))
        finalists = max(FEWEST_FINALISTS, len(candidates) // CANDIDATES_PER_FINALIST)
        for turn, effort in enumerate(pace.full_strong if settings.selection == "full-strong" else [pace.semi_strong]):
            running = running if turn < pace.heats else running[:finalists]
            contest.advance(running, effort, priced=turn > 0)
            scores = self._score(contest.gains, gap, scale)
            running = running[np.argsort(-scores[running], kind="stable")]
            if probing.budget.spent:
                break
        low, high = np.sort(contest.gains[running[0]].clip(0, scale))
        surprises = np.log(np.maximum(scores, LEAST_GAIN * scale)) - promise
        findings = Findings(candidates, surprises - surprises.mean()) if settings.remember_scores else Findings()
        return Choice(contest.children(int(running[0])), float(np.sqrt(low * min(high, LOPSIDED * low))), findings)

    def _size(self, node: Node, gap: float) -> int:
        """The effort follows the size of the subtree."""
        settings, size = self._settings, self._settings.candidates
        if settings.selection != "full-strong" or settings.shortlist != "stiff":
            return size
        parts = 4 if gap < LOW * node.gain else 2 if gap < HIGH * node.gain or len(node.branches) >= TOP else 1
        return max(-(-size // parts), min(size, FEWEST_FINALISTS))

    def _fractional(self, node: Node, loop: ColumnGeneration) -> tuple[Integers, Floats]:
        """The fractional candidates of the rules asked for, or else of any."""
        flow, program = flow_of(loop), loop.program
        candidates, flows = self._candidates.fractional(flow, loop.master.pace.whole)
        # A flow outside its limits would give a child that equals its parent.
        usable = (candidates != DUTIES) | ((program.fewest_duties < flows) & (flows < program.most_duties))
        for row in (branch.row for branch in node.branches if branch.arcs is not None):
            if not row.lower <= (total := flow[row.arcs].sum()) <= row.upper:
                usable &= np.abs(flows - total) > SAME_FLOW
        asked_for = usable & self._candidates.asked_for[candidates]
        chosen = asked_for if asked_for.any() else usable
        return candidates[chosen], flows[chosen]

    def _shortlist(
        self, loop: ColumnGeneration, candidates: Integers, flows: Floats, memory: Memory, size: int
    ) -> _Listed:
        """The number of duties alone if it is fractional, and else the most promising."""
        settings, distance, promise = self._settings, np.abs(flows % 1 - 0.5), np.zeros(len(flows))
        if len(candidates) <= 1 or candidates[0] == DUTIES:
            chosen = np.arange(len(candidates))[:1]
        elif settings.selection == "most-fractional":
            chosen = np.argsort(distance, kind="stable")[:1]
        elif settings.shortlist == "stiff":
            chosen, promise = self._stiffest(loop, candidates, distance, memory.bonus(candidates), size)
        else:
            known = np.flatnonzero((bonus := memory.bonus(candidates)) > 0)
            hope = bonus[known] + WAY_POWER * _way(distance[known])
            known = known[np.argsort(-hope, kind="stable")[: int(REMEMBERED_SHARE * size)]]
            chosen = np.append(known, self._most_fractional(candidates, distance, known))
        return _Listed(candidates[chosen[:size]], flows[chosen[:size]], promise[chosen[:size]])

    def _most_fractional(self, candidates: Integers, distance: Floats, known: Integers) -> Integers:
        """The rules take turns."""
        order = np.argsort(distance, kind="stable")
        order = order[~np.isin(order, known)]
        rule, turn = self._candidates.rule[candidates[order]], np.empty(len(order), np.int64)
        for own in np.unique(rule):
            turn[rule == own] = np.arange(np.count_nonzero(rule == own))
        return order[np.argsort(turn, kind="stable")]

    def _stiffest(
        self, loop: ColumnGeneration, candidates: Integers, distance: Floats, bonus: Floats, size: int
    ) -> tuple[Integers, Floats]:
        """Those that have the furthest to go against how freely they move; and the promise of all."""
        moved = self._candidates.moved(candidates, loop.master.duties, random_moves(loop))
        spread = np.sqrt(np.square(moved).sum(axis=1)) + SAME_FLOW
        promise = WAY_POWER * _way(distance) - SPREAD_POWER * np.log(spread)
        order = np.argsort(-promise - bonus, kind="stable")[: SPARE * size]
        directions, own = moved[order] / spread[order, None], distance[order]
        alike = (np.abs(directions @ directions.T) > ALIKE) & (np.abs(own - own[:, None]) < SAME_DISTANCE)
        return order[~np.tril(alike, -1).any(axis=1)], promise

    def _score(self, gains: Floats, gap: float, scale: float) -> Floats:
        """For "growth": two children that each gain this much would make a tree of about the same size."""
        sides = np.maximum(gains, 0.0)
        if self._settings.score == "weighted":
            return SMALLER_GAIN_WEIGHT * sides.min(axis=1) + (1 - SMALLER_GAIN_WEIGHT) * sides.max(axis=1)
        useful = np.minimum(sides, USEFUL_GAIN * max(gap, 1.0) + MARGIN * scale) + LEAST_GAIN * scale
        return np.sqrt(useful.prod(axis=1)) if self._settings.score == "product" else np.cbrt(useful).mean(axis=1) ** 3


def _way(distance: Floats) -> Floats:
    """The logarithm of the geometric mean of a flow's ways up and down, from its distance to one half."""
    return np.log(0.25 - distance**2) / 2


def _widened(loop: ColumnGeneration, pricer: Pricer) -> ColumnGeneration:
    """With idle duties, since a small pool makes every flow look stiff."""
    program, master, wider, random = loop.program, loop.master, loop.copy(), np.random.default_rng(0)
    found = []
    for _ in range(SHAKES):
        shake = random.normal(0, SHAKE * program.scale, len(master.duals)) * (master.duals != 0)
        weights = program.weights(master.duals + shake, pricer.arcs)
        with np.errstate(all="ignore"):  # the pricer's arcs alone have weights
            weights[program.network.sources] -= SPARE_COST * program.scale
        found.append(pricer.price(weights, program.open_tasks).duties)
    duties = extended(master.duties, *found)
    wider.master = master.resumed(duties, np.pad(master.values, (0, duties.size - master.duties.size)), master.duals)
    return wider
