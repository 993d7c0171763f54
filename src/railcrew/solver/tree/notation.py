"""The tree's nodes as the steps of a proof, which speak of the instance and not of the solver's network, and back."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from railcrew.formats.checkpoints import OpenNodes
from railcrew.formats.proof_steps import Hint, Leaf, Reals, Removal, Split, uses_per_connection
from railcrew.problem.tables import Integers
from railcrew.solver.core.arrays import DEPOT, NO_ROW, SHARED, Floats, Indices
from railcrew.solver.core.duties import Duties
from railcrew.solver.core.network import Network
from railcrew.solver.tree.fixing import Removed
from railcrew.solver.tree.node import Branch, ColdStart, Node, WarmStart

IN_USE = 1e-3  # a duty's value


class Notation:
    def __init__(self, network: Network) -> None:
        self._network = network

    def split(self, node: str, branch: Branch) -> Split:
        return Split(node, branch.whole, None if branch.arcs is None else self._names[branch.arcs])

    def leaf(self, node: Node, cutoff: float, searched: bool = False) -> Leaf:
        """It claims no more than is needed."""
        bound = min(math.ceil(node.bound) * self._network.cost_step, self.above(cutoff))
        return Leaf(
            node.name, bound, self._written(node.branches, node.duals), self.above(cutoff) if searched else None
        )

    def removal(self, node: Node, duals: Floats, removed: Removed, cutoff: float) -> Removal:
        written, crews = self._written(node.branches, duals), removed.classes
        names = self._names[removed.arcs], None if crews is None else crews.astype(np.int64)
        return Removal(node.name, self.above(cutoff), written, *names)

    def above(self, cutoff: float) -> int:
        """The least cost that a cutoff rules out."""
        return (math.floor(min(cutoff, 2.0**62)) + 1) * self._network.cost_step

    def open_nodes(self, nodes: Sequence[Node], cutoff: float) -> OpenNodes:
        leaves, splits = [self.leaf(node, cutoff) for node in nodes], {}
        for node, leaf in zip(nodes, leaves, strict=True):
            for depth in reversed(range(len(node.branches))):
                if (above := leaf.node[:depth]) in splits:
                    break
                splits[above] = self.split(above, node.branches[depth])
        return OpenNodes(leaves, {hint.node: hint for hint in map(self._hint, nodes) if hint}, splits)

    def nodes(self, saved: OpenNodes) -> Iterator[Node]:
        branches = {
            name + "01"[side.above]: side
            for name, split in saved.splits.items()
            for side in Branch.both(None if split.arcs is None else self._arcs(split.arcs), split.whole)
        }
        for leaf in saved.leaves:
            own, start = tuple(branches[leaf.node[: depth + 1]] for depth in range(len(leaf.node))), None
            if hint := saved.hints.get(leaf.node):
                duties = Duties(np.append(0, np.cumsum(hint.lengths)).astype(np.int32), self._arcs(hint.arcs))
                start = ColdStart(duties, hint.values.astype(np.float64))
            duals, rows = leaf.duals.astype(np.float64), self._rows(own)
            yield Node(own, leaf.bound / self._network.cost_step, duals[rows] if len(duals) else duals, start)

    def _hint(self, node: Node) -> Hint | None:
        if node.start is None:
            return None
        kept = node.start.master if isinstance(node.start, WarmStart) else node.start
        used = np.flatnonzero(kept.values > IN_USE)
        duties = kept.duties.take(used)
        return Hint(
            node.name, duties.lengths.astype(np.int64), self._names[duties.arcs], kept.values[used].astype("f4")
        )

    def _rows(self, branches: Sequence[Branch]) -> Integers:
        """Where a proof has the duals of a program: by the instance's tasks, then the limits, then one per branch."""
        tasks, limits = self._network.task, len(self._network.limits)
        others = np.flatnonzero([True] * limits + [branch.has_dual for branch in branches])
        return np.append(tasks, len(tasks) + others)

    def _written(self, branches: Sequence[Branch], duals: Floats) -> Reals:
        written = np.zeros(self._network.task_count + len(self._network.limits) + len(branches))
        written[self._rows(branches)[: len(duals)]] = duals
        return written

    @cached_property
    def _names(self) -> Integers:
        network = self._network
        kind = network.duty_class % (len(network.instance.rules.duty_types) or 1)
        use = np.where(network.head == DEPOT, kind, (network.duty_class == SHARED) & (network.cover == NO_ROW))
        return network.connection * uses_per_connection(network.instance) + use

    @cached_property
    def _by_name(self) -> Indices:
        return np.argsort(self._names).astype(np.int32)

    def _arcs(self, names: Integers) -> Indices:
        return self._by_name[np.searchsorted(self._names, names, sorter=self._by_name)]
