"""The lightest legal duty of one depot and type: all first halves and all second halves, joined over each break."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from railcrew.problem.tables import NO_BREAK, Integers

NONE = 2**63 - 1  # the weight of an arc that is ruled out, and of the lightest of no duties


class Times(NamedTuple):
    length: int  # the longest duty
    short: int  # the longest without a break; negative if there is none
    earliest_break: int
    latest_break: int
    after_break: int


class Graph(NamedTuple):
    """Every arc leads to a higher node. A duty is a path from the first node to the last."""

    nodes: int
    tail: Integers
    head: Integers
    duration: Integers
    before: Integers  # NO_BREAK where a duty may not rest
    after: Integers
    by_head: Integers  # the arcs, by rising head
    by_tail: Integers  # by falling tail

    @classmethod
    def of(cls, nodes: int, tail: Integers, head: Integers, times: Integers) -> "Graph":
        """`times` has the rows duration, before and after."""
        duration, before, after = np.ascontiguousarray(times)
        return cls(nodes, tail, head, duration, before, after, np.argsort(head), np.argsort(-tail))

    def through(self, arcs: Integers, wanted: NDArray[np.bool_]) -> "Graph":
        """Two copies of these arcs, in which only those wanted lead from the first to the second, where duties end."""
        tail, head = 2 * self.tail[arcs], 2 * self.head[arcs]
        times = np.tile([self.duration[arcs], self.before[arcs], self.after[arcs]], 2)
        return Graph.of(2 * self.nodes, np.append(tail, tail + 1), np.append(head + wanted, head + 1), times)


def lightest(graph: Graph, weight: Integers, times: Times) -> int:
    """No path's weights may add up to more than 62 bits."""
    horizon, common = max(times.latest_break, times.short), (graph.nodes, graph.duration, weight)
    first = _halves(*common, graph.by_head, graph.tail, graph.head, 0, horizon, times.earliest_break > 0)
    second = _halves(*common, graph.by_tail, graph.head, graph.tail, graph.nodes - 1, times.after_break, False)
    return int(_join(graph, weight, times, first, second))


def _compiled(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(nogil=True, cache=True)(function)
    except RuntimeError:  # there is no folder for the cache
        return numba.njit(nogil=True)(function)


Halves = tuple[Integers, Integers, Integers, Integers]  # per node its first and stop label; per label time and weight


@_compiled
def _halves(
    nodes: int,
    duration: Integers,
    weight: Integers,
    order: Integers,
    near: Integers,
    far: Integers,
    origin: int,
    horizon: int,
    every_time: bool,
) -> Halves:
    """Per node, the lightest path from the origin for each time, by rising time.

    Unless `every_time` is wanted, a path is left out if a shorter one weighs no more.
    """
    first, stop = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    time, total = np.zeros(64 * nodes, np.int64), np.zeros(64 * nodes, np.int64)
    stop[origin] = count = 1
    for arc in order:
        node, new, new_stop = far[arc], first[near[arc]], stop[near[arc]]
        if weight[arc] == NONE or new == new_stop:
            continue
        if first[node] == stop[node]:  # its labels are the last ones, since its arcs come one after another
            first[node] = stop[node] = count
        while 3 * count + 2 * (new_stop - new) > len(time):
            time, total = np.concatenate((time, time)), np.concatenate((total, total))
        old, end = first[node], count
        while new < new_stop and time[new_stop - 1] + duration[arc] > horizon:
            new_stop -= 1
        while old < count or new < new_stop:  # merge both lists into the room behind them
            if new == new_stop or (old < count and time[old] <= time[new] + duration[arc]):
                seconds, weighs = time[old], total[old]
                old += 1
            else:
                seconds, weighs = time[new] + duration[arc], total[new] + weight[arc]
                new += 1
            if end > count and time[end - 1] == seconds:
                total[end - 1] = min(total[end - 1], weighs)
            elif end == count or every_time or weighs < total[end - 1]:
                time[end], total[end] = seconds, weighs
                end += 1
        for label in range(end - count):
            time[first[node] + label], total[first[node] + label] = time[count + label], total[count + label]
        stop[node] = count = first[node] + end - count
    return first, stop, time, total


@_compiled
def _join(graph: Graph, weight: Integers, times: Times, first_halves: Halves, second_halves: Halves) -> int:
    first, stop, time, total = first_halves
    other_first, other_stop, other_time, other_total = second_halves
    least = NONE
    for label in range(first[-1], stop[-1]):
        if time[label] <= times.short:
            least = min(least, total[label])
    for arc in range(len(weight)):
        if weight[arc] == NONE or graph.before[arc] == NO_BREAK:
            continue
        shortest, other = other_first[graph.head[arc]], other_stop[graph.head[arc]] - 1
        for label in range(first[graph.tail[arc]], stop[graph.tail[arc]]):
            left = min(times.after_break - graph.after[arc], times.length - time[label] - graph.duration[arc])
            while other >= shortest and other_time[other] > left:
                other -= 1
            if other >= shortest and times.earliest_break <= time[label] + graph.before[arc] <= times.latest_break:
                least = min(least, total[label] + weight[arc] + other_total[other])
    return least
