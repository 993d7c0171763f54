"""Exact pricing by tables of half duties."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railcrew.solver.core.arrays import Floats, Indices, Mask
from railcrew.solver.core.network import Network
from railcrew.solver.pricing.protocol import Choice, Priced
from railcrew.solver.pricing.tables.filling import (
    REACHABLE,
    UNREACHABLE,
    Filled,
    complete,
    extremes,
    fill,
    room_for,
    room_for_both,
    to_units,
    unit_for,
)
from railcrew.solver.pricing.tables.focus import coarsened, promising
from railcrew.solver.pricing.tables.layout import Layout, Origins, Tables
from railcrew.solver.pricing.tables.links import Links, links_of
from railcrew.solver.pricing.tables.tracing import Wanted, price_units

FAR = 0.002  # times the scale: a reduced cost this negative leaves no need for exact times
FOCUS_GAIN = 4  # a focus pays once it is this many times smaller than the whole
REBUILD_BELOW = 0.5  # of the links: where so few are left, new tables pay


class TablePricer:
    """Prices over `links`, by default all of them. The network must follow the clock."""

    def __init__(self, network: Network, links: Links | None = None) -> None:
        self.network, self.links = network, links_of(network) if links is None else links
        self.kept: Mask | None = None  # of the links of the pricer from which `keeping` first led here
        self._layout = Layout(network, self.links)
        self.tables, self._origins = self._layout.seen_from(mirrored=False)

    @cached_property
    def arcs(self) -> Indices:
        used = np.zeros(self.network.arc_count, np.bool_)
        used[self.links.arc] = True
        return np.flatnonzero(used).astype(np.int32)

    def price(self, weights: Floats, limit: int) -> Priced:
        unit = unit_for(self.extremes(weights)[0])
        network = self.network
        wanted = Wanted(network.cover, network.task_count, limit)
        least, duties = price_units(self.tables, room_for_both(self.tables), self._units(weights, unit), wanted)
        return Priced(unit * least, duties)

    def survey(self, weights: Floats, reach: float = math.inf) -> "TableSurvey":
        gain, loss = self.extremes(weights)
        unit = unit_for(max(gain, min(loss, reach)))
        units, best = self._units(weights, unit), np.full(len(self.links.arc), UNREACHABLE, np.int32)
        first, second = room_for(self.tables.near), room_for(self.tables.far)
        fill(self.tables.near, units, first)
        fill(self.tables.far, units, second)
        onward = room_for(max(self.tables.near, self.tables.far, key=lambda half: half.size))
        for (tables, origins), halves in (
            ((self.tables, self._origins), (first, second)),
            (self._mirrored, (second, first)),
        ):
            complete(tables, origins, Filled(*halves, np.empty_like(tables.breaks.partner)), units, best, onward)
        beyond = math.inf if loss < REACHABLE * unit else REACHABLE * unit
        return TableSurvey(self, np.where(best < REACHABLE, best * unit, beyond))

    def gains_from_focus(self, size: int) -> bool:
        return len(self.links.arc) > FOCUS_GAIN * size

    def keeping(self, links: Mask) -> "TablePricer":
        narrower = TablePricer(self.network, self.links.take(links))
        narrower.kept = np.ones(len(links), np.bool_) if self.kept is None else self.kept.copy()
        narrower.kept[np.flatnonzero(narrower.kept)] = links
        return narrower

    def extremes(self, weights: Floats) -> tuple[float, float]:
        return extremes(weights, self.arcs, self.network.tail, self.network.head, self.network.task_count)

    @cached_property
    def _mirrored(self) -> tuple[Tables, Origins]:
        return self._layout.seen_from(mirrored=True)

    def _units(self, weights: Floats, unit: float) -> Indices:
        units = np.empty(len(weights), np.int32)
        to_units(weights, self.arcs, unit, units)
        return units


@dataclass(frozen=True, eq=False)
class TableSurvey:
    pricer: TablePricer
    per_link: Floats  # as `through`, for each duty class apart

    @cached_property
    def through(self) -> Floats:
        least = np.full(self.pricer.network.arc_count, np.inf)
        np.minimum.at(least, self.pricer.links.arc, self.per_link)
        return least

    def part(self, choice: Choice) -> "TableSurvey":
        network, links = self.pricer.network, self.pricer.links
        chosen = promising(network, links, self.per_link, choice)
        through = self.per_link[chosen]
        rough = through.min(initial=0.0) < -FAR * choice.scale
        return TableSurvey(TablePricer(coarsened(network) if rough else network, links.take(chosen)), through)

    def within(self, threshold: float) -> TablePricer:
        pricer, kept = self.pricer, self.per_link <= threshold
        worthwhile = 0 < np.count_nonzero(kept) < REBUILD_BELOW * len(kept)
        return pricer.keeping(kept) if worthwhile else pricer
