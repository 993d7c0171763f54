"""Checking a checkpoint: that its leaves cover every solution, that each has its bound, and that its plan is legal."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Literal

from railcrew.formats.checkpoints import Index, locked, read_index, read_steps, require_whole
from railcrew.formats.proof_steps import Leaf, Removal, Split
from railcrew.problem.checker import check
from railcrew.problem.errors import InputError
from railcrew.problem.instance import Instance
from railcrew.verifier.bounds import Arcs, Lagrangian, Refusal, Region
from railcrew.verifier.model import Model

BATCH = 256  # steps in memory at a time


@dataclass(frozen=True)
class Verdict:
    """All of it holds for the schedules of `min_duties` to `max_duties` duties."""

    status: Literal["optimal", "bounded", "infeasible"]
    lower_bound: int
    cost: int | None
    leaves: int
    removals: int
    integer_programs: int  # leaves whose bound is taken on trust from one
    lower_bound_by_duals: int  # without that trust
    min_duties: int
    max_duties: int | None
    seconds: float


def verify(instance: Instance, folder: Path, threads: int = 1) -> Verdict:
    """Raises `Refusal` if the proof does not hold, and `InputError` if it is damaged or of another instance."""
    began = time.monotonic()
    with locked(folder, reading=True):
        index = read_index(folder)
        instance = _narrowed(instance, index)
        index.require_same(instance, folder)
        if index.share:
            raise InputError("this is one part of a split proof; verify the checkpoint that it is merged into", folder)
        require_whole(folder, index.pieces)
        _require_legal(instance, index)
        proof = _Proof(Model(instance), folder, index)
        if proof.bound < index.lower_bound:
            raise Refusal(f"the leaves claim only {proof.bound:,}, and the checkpoint {index.lower_bound:,}")
        claims = proof.claims()
        with ThreadPoolExecutor(threads) as pool:
            while batch := list(islice(claims, BATCH)):
                list(pool.map(proof.test, *zip(*batch, strict=True)))
    model, rules = proof.model, instance.rules
    status: Literal["optimal", "bounded", "infeasible"] = "optimal" if proof.bound == index.cost else "bounded"
    most = rules.max_duties
    if index.cost is None and proof.bound > model.dearest() * model.most_considered:
        status, most = "infeasible", most if model.most_duties < math.inf else model.most_considered
    counts = len(proof.leaves), sum(map(len, proof.removed.values())), proof.integer_programs
    seconds = time.monotonic() - began
    return Verdict(status, int(proof.bound), index.cost, *counts, int(proof.by_duals), rules.min_duties, most, seconds)


def _narrowed(instance: Instance, index: Index) -> Instance:
    """A run may have narrowed the number of duties, but never widened it."""
    rules = instance.rules
    most = min((limit for limit in (rules.max_duties, index.max_duties) if limit is not None), default=None)
    if (most is not None and most < max(rules.min_duties, index.min_duties)) or (
        (index.min_duties, index.max_duties) == (rules.min_duties, rules.max_duties)
    ):
        return instance
    return replace(instance, rules=replace(rules, min_duties=max(rules.min_duties, index.min_duties), max_duties=most))


def _require_legal(instance: Instance, index: Index) -> None:
    report = None if index.solution is None else check(instance, index.solution)
    if report is not None and not report.feasible:
        raise Refusal(f"its schedule is infeasible: {report.summary_of_faults()}")
    if (cost := None if report is None else report.cost) != index.cost:
        raise Refusal(f"its schedule costs {cost}, not {index.cost}")


class _Proof:
    """The shape of the tree and what its steps claim. The duals stay on disk until they are tested."""

    def __init__(self, model: Model, folder: Path, index: Index) -> None:
        self.model, self._folder, self._index = model, folder, index
        self.splits: dict[str, Split] = {}
        self.leaves: set[str] = set()
        self.removed: dict[str, list[Arcs]] = defaultdict(list)
        self.bound = self.by_duals = math.inf if index.cost is None else index.cost
        self.integer_programs = 0
        for step in self._steps():
            self._take(step)
        self.removed = dict(self.removed)
        self._require_cover()

    def claims(self) -> Iterator[tuple[Leaf | Removal, Region]]:
        """A removal may rest on those above it and on earlier ones in its node, and a leaf on all of them."""
        seen: Counter[str] = Counter()
        for step in self._steps():
            if not isinstance(step, Split):
                node, own = step.node, self.removed.get(step.node, [])
                above = [node[:depth] for depth in range(len(node))]
                removed = [arcs for ancestor in above for arcs in self.removed.get(ancestor, ())]
                removed += own[: seen[node]] if isinstance(step, Removal) else own
                if isinstance(step, Removal):
                    seen[node] += 1
                yield step, Region([(self.splits[one], node[len(one)] == "1") for one in above], removed)

    def test(self, step: Leaf | Removal, region: Region) -> None:
        try:
            duals = Lagrangian(self.model, region, step.duals, self._index.unit)
            bound = duals.bound(using=Arcs.of(step) if isinstance(step, Removal) else None)
            if bound < step.bound:
                raise Refusal(f"its duals prove {bound:,}, not {step.bound:,}")
        except Refusal as cause:
            what = "the removal of connections in" if isinstance(step, Removal) else "the bound of"
            raise Refusal(f"{what} {_named(step.node)} is not justified: {cause}") from None

    def _steps(self) -> Iterator[Split | Leaf | Removal]:
        """Of the open nodes' file, only the leaves belong to the proof."""
        for piece in self._index.pieces:
            wanted = Leaf if piece == self._index.frontier else Split | Leaf | Removal
            yield from (step for step in read_steps(self._folder, piece) if isinstance(step, wanted))

    def _take(self, step: Split | Leaf | Removal) -> None:
        node, arcs = step.node, None if isinstance(step, Leaf) else step.arcs
        if arcs is not None and not ((arcs >= 0) & (arcs < self.model.arc_names)).all():
            raise Refusal(f"{_named(node)} names an unknown connection")
        if not isinstance(step, Removal) and (node in self.splits or node in self.leaves):
            raise Refusal(f"{_named(node)} is there twice")
        if isinstance(step, Split):
            self.splits[node] = step
            return
        bound = step.bound
        if isinstance(step, Removal):
            crews, known = step.crews, self.model.crew_names
            if crews is not None and (len(crews) != len(step.arcs) or not ((crews >= 0) & (crews < known)).all()):
                raise Refusal(f"{_named(node)} names an unknown crew")
            self.removed[node].append(Arcs.of(step))
        else:
            self.leaves.add(node)
            self.integer_programs += step.searched is not None
            bound = bound if step.searched is None else step.searched
        self.bound, self.by_duals = min(self.bound, bound), min(self.by_duals, step.bound)

    def _require_cover(self) -> None:
        """Flows are whole, so a solution in a node is in one of its children, and thus in some leaf."""
        reached = {"", *(node + side for node in self.splits for side in "01")}
        for node in sorted(reached - self.splits.keys() - self.leaves)[:1]:
            raise Refusal(f"{_named(node)} is missing, so the leaves do not cover every solution")
        for node in sorted({*self.splits, *self.leaves, *self.removed} - reached)[:1]:
            raise Refusal(f"no split leads to {_named(node)}")


def _named(node: str) -> str:
    return f"node {node}" if node else "the root"
