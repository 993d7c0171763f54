"""What duals prove about a node. They are first cut to whole multiples of a power of two; all after that is exact."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railcrew.formats.proof_steps import Reals, Removal, Split
from railcrew.problem.tables import Integers
from railcrew.verifier.model import Model
from railcrew.verifier.paths import NONE, lightest

BITS = 61  # that a path's weight may take


class Refusal(Exception):
    """The proof does not hold."""


class Arcs(NamedTuple):
    """Those of a removal, for all crews or each for one."""

    crews: Integers | slice
    names: Integers

    @classmethod
    def of(cls, removal: Removal) -> "Arcs":
        """In little memory."""
        crews = slice(None) if removal.crews is None else _small(removal.crews)
        return cls(crews, _small(removal.arcs))


class Region(NamedTuple):
    """The solutions in a node: the splits above it, each with whether it took the upper side, and the removed arcs."""

    branches: Sequence[tuple[Split, bool]]
    removed: Sequence[Arcs]


class Lagrangian:
    """A solution in the region costs at least `value` plus the weights of its duties, all divided by `scale`."""

    def __init__(self, model: Model, region: Region, duals: Reals, unit: int) -> None:
        self._model, tasks, limits = model, len(model.needed), model.limits
        missing = tasks + len(limits) + len(region.branches) - len(duals)
        if missing < 0 or not np.isfinite(duals).all():
            raise Refusal("its duals are too many, or no numbers")
        costs = unit * np.append(duals, np.zeros(missing)).astype(np.float64)
        self.scale = self._finest_scale(costs)
        costs[tasks : tasks + len(limits)] /= [row.divisor for row in limits]
        whole = np.trunc(costs * self.scale).astype(np.int64)
        if (whole[:tasks] < 0).any():
            raise Refusal("the dual of a task is negative")
        self.value = sum(whole[:tasks][model.needed].tolist())

        fewest, self.most_duties = limits[0].lower, limits[0].upper
        on_arcs, ruled_out = np.zeros(model.arc_names, np.int64), self._marked(region.removed)
        for (split, upper), dual in zip(region.branches, whole[tasks + len(limits) :].tolist(), strict=True):
            low, high = (split.whole + 1, math.inf) if upper else (0, split.whole)
            if split.arcs is None:
                fewest, self.most_duties = max(fewest, low), min(self.most_duties, high)
            elif high == 0:
                ruled_out[:, split.arcs] = True
            else:
                self.value += _paid(dual, low, high)
                on_arcs[np.unique(split.arcs)] += dual
        of_limits = whole[tasks : tasks + len(limits)].tolist()
        ranges = [(fewest, self.most_duties), *((row.lower, row.upper) for row in limits[1:])]
        self.value += sum(_paid(dual, *sides) for dual, sides in zip(of_limits, ranges, strict=True))
        self.most_duties = min(self.most_duties, model.most_duties)

        self._weights, on_tasks = [], np.append(whole[:tasks], 0)
        for number, crew in enumerate(model.crews):
            per_duty = sum(dual * row.per_duty[number] for dual, row in zip(of_limits, limits, strict=True))
            per_second = sum(dual * row.per_second[number] for dual, row in zip(of_limits, limits, strict=True))
            weight = self.scale * crew.cost - on_tasks[crew.drives] - on_arcs[crew.name]
            weight -= per_duty * (crew.graph.tail == 0) + per_second * crew.graph.duration
            self._weights.append(np.where(ruled_out[crew.number][crew.name], NONE, weight))
        each = zip(model.crews, self._weights, strict=True)
        self.least = min([0, *(lightest(crew.graph, weight, crew.times) for crew, weight in each)])

    def bound(self, using: Arcs | None = None) -> float:
        """On the cost of the region's solutions, or of those that use one of these arcs."""
        model, value = self._model, self.value
        if using is not None:
            wanted, forced = self._marked([using]), NONE
            for crew, weight in zip(model.crews, self._weights, strict=True):
                left = np.flatnonzero(weight != NONE)
                graph = crew.graph.through(left, wanted[crew.number][crew.name[left]])
                forced = min(forced, lightest(graph, np.tile(weight[left], 2), crew.times))
            if forced == NONE:
                return math.inf
            value += forced - self.least
        # Each duty weighs at least `least`, and a schedule has at most so many, or its cost over the cheapest duty's.
        bounds = [Fraction(0)] if model.cheapest >= 0 else []
        if self.most_duties < math.inf or not self.least:
            bounds.append(Fraction(value + (self.least and self.least * int(self.most_duties)), self.scale))
        if model.cheapest > 0:
            bounds.append(Fraction(value * model.cheapest, self.scale * model.cheapest - self.least))
        return model.rounded_up(max(bounds)) if bounds else -math.inf

    def _marked(self, sets: Sequence[Arcs]) -> NDArray[np.bool_]:
        marked = np.zeros((self._model.crew_names, self._model.arc_names), bool)
        for crews, names in sets:
            marked[crews, names] = True
        return marked

    def _finest_scale(self, costs: Reals) -> int:
        """The largest power of two with which no path's weight can overflow."""
        model, tasks = self._model, len(self._model.needed)
        of_tasks, of_limits, of_branches = np.split(np.abs(costs), [tasks, tasks + len(model.limits)])
        per_arc = model.dearest_arc + of_tasks.max() + of_limits @ model.largest_entries + of_branches.sum()
        if not (heaviest := max(per_arc * (tasks + 1), of_limits.max(), 1.0)) < 2**BITS:
            raise Refusal("its duals and costs are too large for 64 bits")
        return 1 << max(BITS - math.ceil(heaviest).bit_length(), 0)


def _small(numbers: Integers) -> Integers:
    return numbers.astype(np.min_scalar_type(numbers.max(initial=0)))


def _paid(dual: int, lower: float, upper: float) -> int:
    side = lower if dual > 0 else upper if dual else 0
    if math.isinf(side):
        raise Refusal("a dual has the wrong sign")
    return dual * int(side)
