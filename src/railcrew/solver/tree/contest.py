"""Strong branching: all candidates' children are probed, and only the finalists' to the end."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from railcrew.problem.tables import Integers
from railcrew.solver.colgen import ColumnGeneration
from railcrew.solver.core.arrays import Floats
from railcrew.solver.core.budget import Budget
from railcrew.solver.pricing.protocol import Pricer
from railcrew.solver.tree.node import Branch, child_of

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


class Probing(NamedTuple):
    pricer: Pricer
    budget: Budget
    mapper: Mapper


class Contest:
    """Candidate k has the branches 2k and 2k + 1, and their `gains` in the restricted master's value."""

    def __init__(self, parent: ColumnGeneration, branches: Sequence[Branch], probing: Probing) -> None:
        self._parent, self._branches, self._probing, self._lanes = parent, branches, probing, parent.master.pace.lanes
        groups = (branches[first : first + self._lanes] for first in range(0, len(branches), self._lanes))
        self._probes = [parent.master.probe(parent.program, [branch.row for branch in group]) for group in groups]
        self.gains = np.zeros((len(branches) // 2, 2))

    def advance(self, candidates: Integers, effort: int, priced: bool) -> None:
        """The gains of the other candidates stay as they are."""
        children = np.sort(np.append(2 * candidates, 2 * candidates + 1))
        groups = np.split(children, np.flatnonzero(np.diff(children // self._lanes)) + 1)
        gains = self._probing.mapper(partial(self._advanced, effort=effort, priced=priced), groups)
        self.gains.flat[children] = np.concatenate(list(gains))

    def children(self, candidate: int) -> list[tuple[Branch, ColumnGeneration]]:
        """Each with a loop that goes on from its probe."""
        return [(self._branches[child], self._loop(child)) for child in (2 * candidate, 2 * candidate + 1)]

    def _advanced(self, children: Integers, effort: int, priced: bool) -> Floats:
        probe, lanes = self._probes[children[0] // self._lanes], children % self._lanes
        if priced:
            probe.price(self._probing.pricer, lanes.tolist())
        return probe.improve(effort, self._probing.budget)[lanes]

    def _loop(self, child: int) -> ColumnGeneration:
        loop = child_of(self._parent, self._branches[child])
        loop.master = self._probes[child // self._lanes].master(child % self._lanes, loop.program)
        return loop
