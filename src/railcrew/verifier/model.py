"""An instance as the verifier sees it: a graph per depot and duty type, and the limits as rows of whole numbers."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railcrew.formats.proof_steps import uses_per_connection
from railcrew.problem.instance import Instance
from railcrew.problem.rules import DutyType
from railcrew.problem.tables import CONNECTION, NO_BREAK, SINK, SOURCE, Integers
from railcrew.verifier.paths import NONE, Graph, Times, lightest

HOUR = 3_600
IDLE_DUTIES = 10  # per task: how far "no schedule" looks where only shares or mean lengths limit the duties


class Crew(NamedTuple):
    """The duties of one depot and type. The arrays are per arc of the graph."""

    number: int  # in a proof's steps
    depot: int
    kind: DutyType | None
    graph: Graph
    times: Times
    name: Integers  # in a proof's steps
    cost: Integers
    drives: Integers  # a row of the tasks, or -1


class Row(NamedTuple):
    """lower <= the sum over all duties of `per_duty` + `per_second` * length <= upper, with an entry per crew.

    A proof's dual is for this row divided by `divisor`.
    """

    per_duty: list[int]
    per_second: list[int]
    lower: float
    upper: float
    divisor: int = 1


class Model:
    def __init__(self, instance: Instance) -> None:
        rules = instance.rules
        self.arc_names = len(instance.connections) * uses_per_connection(instance)
        self.crew_names = len(instance.depots) * (len(rules.duty_types) or 1)
        self.needed = ~np.isin(instance.tasks.index, list(rules.ride_only))
        self.crews = list(_crews(instance, self.needed))
        self.limits = list(_limits(instance, self.crews))
        self.step = math.gcd(*(_step(crew, instance) for crew in self.crews)) or 1
        self.cheapest = min((lightest(crew.graph, crew.cost, crew.times) for crew in self.crews), default=NONE)
        self.dearest_arc = max((int(np.abs(crew.cost).max()) for crew in self.crews), default=0)
        longest = int(instance.connections.duration.max(initial=0))
        self.largest_entries = [  # per limit: that any arc has
            (max(map(abs, row.per_duty), default=0) + longest * any(row.per_second)) / row.divisor
            for row in self.limits
        ]

        # Without shares and means, some optimal schedule has only duties that a task or a minimum needs.
        useful = len(instance.tasks) + rules.min_duties + sum(depot.min_duties for depot in rules.depots)
        caps = {depot.station: depot.max_duties for depot in rules.depots if depot.max_duties is not None}
        self.most_duties = min(self.limits[0].upper, sum(caps.get(depot, math.inf) for depot in instance.depots))
        if self.cheapest >= 0 and all(row.lower >= 0 for row in self.limits):
            self.most_duties = min(self.most_duties, useful)
        self.most_considered = int(self.most_duties) if self.most_duties < math.inf else IDLE_DUTIES * useful

    def dearest(self) -> int:
        return max([0, *(-lightest(crew.graph, -crew.cost, crew.times) for crew in self.crews)])

    def rounded_up(self, cost: Fraction | int) -> int:
        """To a cost that a schedule could have."""
        return -(-cost // self.step) * self.step


def _crews(instance: Instance, needed: NDArray[np.bool_]) -> Iterator[Crew]:
    arcs, tasks, rules = instance.connections, instance.tasks, instance.rules
    source, inner, sink = (arcs.kind == kind for kind in (SOURCE, CONNECTION, SINK))
    tail, head = np.where(source, 0, arcs.tail), np.where(sink, 0, arcs.head)  # rows of the tasks, where they are any
    possible, restful, wait = _ways(instance, tail, head)
    long_gap = inner & (wait >= (math.inf if rules.split_gap is None else rules.split_gap))
    node, last = 1 + np.argsort(np.argsort(tasks.end)), len(tasks) + 1
    qualified = {own.station: np.isin(tasks.index, list(own.drives)) for own in rules.depots if own.drives is not None}
    kinds = rules.duty_types or [None]
    for position, depot in enumerate(instance.depots):
        drives = ~sink & (needed & qualified.get(depot, True))[head]
        for number, kind in enumerate(kinds):
            starts, split = source & (arcs.tail == depot), bool(kind and kind.split)
            allowed = inner & ~long_gap if kind and not split else inner
            if kind:
                starts &= np.isin(arcs.index, list(kind.sources)) & kind.may_start_at(tasks.end[head] - arcs.duration)
            own = np.flatnonzero(possible & (starts | allowed | (sink & (arcs.head == depot))))
            if not (source[own].any() and sink[own].any()):
                continue
            before = np.where(restful & (long_gap | (not split)), arcs.before_break, NO_BREAK)
            ends = np.where(source, 0, node[tail])[own], np.where(sink, last, node[head])[own]
            graph = Graph.of(last + 1, *ends, np.array([arcs.duration, before, arcs.after_break])[:, own])
            name = own * uses_per_connection(instance) + np.where(sink, number, inner & ~drives)[own]
            cost = arcs.cost[own] + (kind.extra_cost_per_second if kind else 0) * graph.duration
            driven = np.where(drives, head, -1)[own]
            yield Crew(position * len(kinds) + number, depot, kind, graph, _times(instance, kind), name, cost, driven)


def _times(instance: Instance, kind: DutyType | None) -> Times:
    rules = instance.rules
    length, unbroken = (kind and kind.max_duty_length) or rules.max_duty_length, rules.max_without_break
    short = -1 if not rules.break_needed_after or (kind and kind.split) else min(rules.break_needed_after, length)
    latest = unbroken if rules.latest_break is None else min(rules.latest_break, unbroken)
    return Times(length, short, rules.earliest_break, latest, unbroken)


def _ways(instance: Instance, tail: Integers, head: Integers) -> tuple[NDArray[np.bool_], NDArray[np.bool_], Integers]:
    """Per connection: whether crew can make it in time, whether its break is at a canteen, and the time off a task."""
    arcs, tasks, rules = instance.connections, instance.tasks, instance.rules
    here = np.where(arcs.kind == SOURCE, arcs.tail, tasks.destination[tail])
    there = np.where(arcs.kind == SINK, arcs.head, tasks.origin[head])
    driving = (arcs.kind != SINK) * (tasks.end - tasks.start)[head]
    wait, ride, possible = arcs.duration - driving, np.zeros(len(arcs), np.int64), np.ones(len(arcs), bool)
    ways = {(way.origin, way.destination): way for way in rules.travel}
    travels = (here != there) & bool(ways)
    for row, pair in zip(np.flatnonzero(travels), np.column_stack([here, there])[travels].tolist(), strict=True):
        way = ways.get(tuple(pair))
        too_far = way and way.mode == "taxi" and rules.max_taxi_ride is not None and way.seconds > rules.max_taxi_ride
        ride[row] = way.seconds if way else 0
        possible[row] = way is not None and not too_far and wait[row] >= way.seconds
    for kind, seconds in ((SOURCE, rules.sign_on), (SINK, rules.sign_off)):
        possible &= (arcs.kind != kind) | ((wait - ride).clip(0) >= seconds)
    if rules.break_stations is None:
        return possible, np.ones(len(arcs), bool), wait
    canteens = list(rules.break_stations)
    before_leaving = np.isin(here, canteens) & (~travels | (arcs.after_break - driving >= ride))
    return possible, before_leaving | (np.isin(there, canteens) & (arcs.before_break >= ride)), wait


def _limits(instance: Instance, crews: list[Crew]) -> Iterator[Row]:
    rules, nothing = instance.rules, [0] * len(crews)

    def count(member: list[int], fewest: int, most: int | None) -> Row:
        return Row(member, nothing, fewest, math.inf if most is None else most)

    yield count([1] * len(crews), rules.min_duties, rules.max_duties)
    for depot in rules.depots:
        member = [int(crew.depot == depot.station) for crew in crews]
        if depot.min_duties or depot.max_duties is not None:
            yield count(member, depot.min_duties, depot.max_duties)
        if (mean := depot.max_mean_length) is not None:
            yield Row([-mean * one for one in member], member, -math.inf, 0, HOUR)
    for kind in rules.duty_types:
        for sign, share, binds in ((1, kind.max_share, kind.max_share < 1), (-1, kind.min_share, kind.min_share > 0)):
            part, whole = Fraction(str(share)).as_integer_ratio()
            if binds:
                yield Row([sign * (whole * (crew.kind is kind) - part) for crew in crews], nothing, -math.inf, 0, whole)


def _step(crew: Crew, instance: Instance) -> int:
    """A divisor of every duty's cost. A charge on entering a node that is repaid on leaving it changes no such cost."""
    graph, rate = crew.graph, crew.kind.extra_cost_per_second if crew.kind else 0
    charge = rate * np.concatenate([[0], np.sort(instance.tasks.end), [0]])
    cost = crew.cost + charge[graph.tail] - charge[graph.head]
    source, sink = graph.tail == 0, graph.head == graph.nodes - 1
    first, last = cost[source][0], cost[sink][0]
    return int(np.gcd.reduce(cost - first * source - last * sink, initial=first + last))
