"""Choosing the candidate to branch on."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from railcrew.colgen.budget import Budget
from railcrew.colgen.duties import Duties
from railcrew.colgen.loop import ColumnGeneration
from railcrew.colgen.network import Floats
from railcrew.exact.node import Branch, Node, restricted
from railcrew.exact.probing import Prober
from railcrew.exact.relaxation import T, flow_of
from railcrew.exact.rules import DUTIES, Candidates
from railcrew.problem.instance import Integers
from railcrew.settings import Settings

WHOLE_AT_VERTEX, WHOLE = 1e-6, 0.02  # how far a flow may be from a whole number, on simplex and on first order
FINALISTS, FINAL_ROUNDS = 3, 5  # of full strong branching
PROBE_STEPS = int(T("PS", 30))
STEPS2, KEEP2, KNOWN, PROD = int(T("PS2", 200)), int(T("K2", 8)), T("KN", 0.5), T("PROD", 0.5)

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


class Scores(NamedTuple):
    candidates: Integers
    scores: Floats


class Selection:
    """`choose` changes nothing, so threads may share it between calls of `remember`."""

    def __init__(self, candidates: Candidates, settings: Settings) -> None:
        self._candidates, self._settings = candidates, settings
        self._scores = np.full(len(candidates), np.nan, np.float32)

    def choose(
        self, node: Node, loop: ColumnGeneration, budget: Budget, cutoff: float, mapper: Mapper
    ) -> tuple[Sequence[Branch], Scores | None]:
        """The two branches of the best candidate, or none if all flows are whole; and the scores seen on the way."""
        candidates, flows = self._shortlist(*self._fractional(node, loop))
        pairs = [node.split(k, self._candidates.arcs(k), flow) for k, flow in zip(candidates.tolist(), flows, strict=True)]
        if len(pairs) <= 1:
            return pairs[0] if pairs else (), None

        def score(pairs: Sequence[tuple[Branch, Branch]], rounds: int, steps: int = PROBE_STEPS) -> Floats:
            branches = [branch for pair in pairs for branch in pair]
            if rounds or loop.master.exact:
                gains = np.array(list(mapper(lambda branch: _gain(loop, branch, rounds, budget.part()), branches)))
            else:
                gains = prober.gains(branches, steps)
            sides = np.clip(gains, 0.0, T('CAP',1.2)*max(cutoff + 1 - node.bound,1)).reshape(-1, 2)
            if PROD:
                return np.sqrt((sides + PROD).prod(axis=1))
            return (5 * sides.min(axis=1) + sides.max(axis=1)) / 6

        prober = None if loop.master.exact else Prober(loop)
        seen = Scores(candidates, score(pairs, 0))
        ranked = [pairs[k] for k in np.argsort(-seen.scores, kind="stable")]
        if STEPS2:
            ranked = [ranked[k] for k in np.argsort(-score(ranked[:KEEP2], 0, STEPS2), kind="stable")]
        if self._settings.selection == "full-strong":
            return ranked[np.argmax(score(ranked[:int(T('FI',3))], int(T('FRO',5))))], seen
        return ranked[0], seen

    def remember(self, seen: Scores) -> None:
        if self._settings.remember_scores:
            earlier = self._scores[seen.candidates]
            self._scores[seen.candidates] = np.where(np.isnan(earlier), seen.scores, (earlier + seen.scores) / 2)

    def _fractional(self, node: Node, loop: ColumnGeneration) -> tuple[Integers, Floats]:
        """The fractional candidates of the rules asked for, or else of any."""
        candidates, flows = self._candidates.fractional(flow_of(loop), WHOLE_AT_VERTEX if loop.master.exact else WHOLE)
        # A flow outside its limits, by a penalty or by inaccuracy, would give a child that equals its parent.
        usable, fractional = np.ones(len(candidates), np.bool_), dict(zip(candidates.tolist(), range(len(candidates))))
        for branch in node.branches():
            if (k := fractional.get(branch.candidate)) is not None:
                usable[k] &= branch.lower < flows[k] < branch.upper
        asked_for = usable & self._candidates.asked_for[candidates]
        chosen = asked_for if asked_for.any() else usable
        return candidates[chosen], flows[chosen]

    def _shortlist(self, candidates: Integers, flows: Floats) -> tuple[Integers, Floats]:
        """The number of duties alone if it is fractional; else the best so far, and each rule's nearest to a half."""
        if len(candidates) and candidates[0] == DUTIES:
            return candidates[:1], flows[:1]
        distance = np.abs(flows % 1 - 0.5)
        order = np.argsort(distance, kind="stable")
        if self._settings.selection == "most-fractional":
            return candidates[order[:1]], flows[order[:1]]
        size, earlier, rule = self._settings.candidates, self._scores[candidates], self._candidates.rule[candidates]
        promise = earlier * (0.5 - distance) ** 0.5
        known = np.argsort(-promise, kind="stable")[: min(int(KNOWN * size), np.count_nonzero(promise > 0))]
        order = np.argsort(distance + T("NEW", 0.2) * (earlier >= 0), kind="stable")
        order = order[~np.isin(order, known)]
        turn = np.empty(len(order), np.int64)
        for own in np.unique(rule):
            mine = rule[order] == own
            turn[mine] = np.arange(np.count_nonzero(mine))
        chosen = np.concatenate([known, order[np.argsort(turn, kind="stable")]])[:size]
        return candidates[chosen], flows[chosen]


def _gain(parent: ColumnGeneration, branch: Branch, rounds: int, budget: Budget) -> float:
    """How much a branch raises the restricted master's value, after so many rounds of pricing."""
    loop = parent.copy()
    loop.restart(restricted(parent.program, branch))
    loop.pending = Duties.of([])
    for _ in range(rounds):
        loop.round(budget, 100)
    loop.master.solve(loop.program, loop.pending, 100, budget)
    return 0.0 if budget.spent else loop.master.objective - parent.master.objective
