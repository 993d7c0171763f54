"""Sets of duties, stored flat so that kernels can read them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railcrew.solver.core.arrays import Floats, Indices


class Duties(NamedTuple):
    """Duty k is `arcs[at[k]:at[k + 1]]`, from its source arc to its sink arc."""

    at: Indices
    arcs: Indices

    @classmethod
    def of(cls, paths: Iterable[Sequence[int] | Indices]) -> "Duties":
        arrays = [np.asarray(path, np.int32) for path in paths]
        at = np.cumsum([0, *map(len, arrays)], dtype=np.int32)
        return cls(at, np.concatenate([np.empty(0, np.int32), *arrays]))

    @property
    def size(self) -> int:
        return len(self.at) - 1

    @property
    def lengths(self) -> Indices:
        return self.at[1:] - self.at[:-1]

    def path(self, duty: int | np.integer) -> Indices:
        return self.arcs[self.at[duty] : self.at[duty + 1]]

    def paths(self) -> list[Indices]:
        return [self.path(duty) for duty in range(self.size)]

    def take(self, chosen: NDArray[np.integer]) -> "Duties":
        lengths = self.lengths[chosen]
        at = np.zeros(len(chosen) + 1, np.int32)
        np.cumsum(lengths, out=at[1:])
        return Duties(at, self.arcs[np.arange(at[-1]) + np.repeat(self.at[chosen] - at[:-1], lengths)])

    def joined(self, *others: "Duties") -> "Duties":
        at, end = [self.at], self.at[-1]
        for other in others:
            at.append(other.at[1:] + end)
            end += other.at[-1]
        return Duties(np.concatenate(at), np.concatenate([self.arcs, *(other.arcs for other in others)]))

    def totals(self, per_arc: NDArray[np.number]) -> Floats:
        """For each duty, the sum over its arcs."""
        return np.add.reduceat(per_arc[self.arcs], self.at[:-1], dtype=np.float64) if self.size else np.empty(0)

    def flow(self, values: Floats, arc_count: int) -> Floats:
        """For each arc, the sum of the values of the duties that use it."""
        return np.bincount(self.arcs, np.repeat(values, self.lengths), arc_count).astype(np.float64, copy=False)
