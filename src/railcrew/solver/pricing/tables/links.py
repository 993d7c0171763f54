"""Links: a copy of the network per duty class, cut down to what its legal duties can use."""

from typing import NamedTuple

import numpy as np

from railcrew.problem.errors import InputError
from railcrew.problem.tables import Integers
from railcrew.solver.core.arrays import DEPOT, NEVER, Indices, Mask
from railcrew.solver.core.duties import Duties
from railcrew.solver.core.network import Network
from railcrew.solver.kernels.compiling import kernel

MOST_LINKS = 60_000_000


class Links(NamedTuple):
    """A link is an arc of one copy, and a node a task of one copy."""

    arc: Indices
    tail: Indices  # a node or DEPOT; sources first, then by tail, within each copy
    head: Indices
    time: Integers  # per node: its task's end, with the copies far apart
    duty_class: Indices  # per node

    def take(self, chosen: Mask | Indices) -> "Links":
        return Links(self.arc[chosen], self.tail[chosen], self.head[chosen], self.time, self.duty_class)

    @property
    def classes(self) -> Indices:
        """Per link."""
        return self.duty_class[np.maximum(self.tail, self.head)]


class Reach(NamedTuple):
    """Per node of one half, the latest anchor time that reaches it and the earliest that a duty through it can use."""

    latest: Integers
    earliest: Integers
    limit: Integers  # per link: the earliest anchor time with which the half may end there, or NEVER


class _Timing(NamedTuple):
    duration: Integers  # per arc
    before_break: Integers
    after_break: Integers
    long_gap: Mask
    max_length: Integers  # per class
    short_length: Integers
    split: Mask
    max_without_break: int
    earliest_break: int


def links_of(network: Network) -> Links:
    """Exactly the links of legal duties; with an earliest break, perhaps a few more."""
    longest = max(own.max_length for own in network.classes)
    apart = int(np.ptp(network.end) + 2 * (network.duration.max(initial=0) + longest + network.max_without_break) + 1)
    copies, nodes, count = [], 0, 0
    for own in range(len(network.classes)):
        arcs, classes = _near_sources(network, own), np.full(network.task_count, own, np.int32)
        links = Links(arcs, network.tail[arcs], network.head[arcs], network.end, classes)
        links = links.take(reach_of(network, links)[2])
        used = np.zeros(network.task_count + 1, np.bool_)
        used[links.head] = used[links.tail] = True
        used = used[:-1]
        number = np.append(np.cumsum(used) - 1 + nodes, DEPOT).astype(np.int32)
        time = network.end[used] + own * apart
        copies.append(Links(links.arc, number[links.tail], number[links.head], time, classes[used]))
        nodes, count = nodes + len(time), count + len(links.arc)
        if count > MOST_LINKS:
            cause = "the connections that each depot and duty type can reach add up to more than"
            raise InputError(f"{cause} {MOST_LINKS:,}")
    return Links(*(np.concatenate(column) for column in zip(*copies, strict=True)))


def links_in(network: Network, links: Links, duties: Duties) -> Indices:
    """The positions of these duties' links, as far as they are among the `links`."""
    own = np.repeat(network.duty_class[duties.arcs[duties.at[:-1]]], duties.lengths)
    return _positions(links, own, duties.arcs)


@kernel
def _positions(links: Links, classes: Indices, arcs: Indices) -> Indices:
    found, count = np.empty(len(arcs), np.int32), 0
    for wanted in range(len(arcs)):
        low, high = 0, len(links.arc)
        while low < high:
            link = (low + high) // 2
            order = links.duty_class[max(links.tail[link], links.head[link])] - classes[wanted]
            order = order or links.arc[link] - arcs[wanted]
            if order == 0:
                found[count] = link
                count += 1
                break
            low, high = (link + 1, high) if order < 0 else (low, link)
    return found[:count]


def _near_sources(network: Network, own: int) -> Indices:
    """The arcs of the class, but for those long before or after its starts."""
    sources = network.sources[network.duty_class[network.sources] == own]
    if not len(sources):
        return sources
    heads = network.head[sources]
    last = np.searchsorted(network.end, network.end[heads.max()] + network.classes[own].max_length, "right")
    first, stop = np.searchsorted(network.tail, np.array([heads.min(), last], np.int32))
    return np.concatenate([sources, network.all_arcs[first:stop][network.open_to(own, slice(first, stop))]])


def reach_of(network: Network, links: Links) -> tuple[Reach, Reach, Mask]:
    """Both halves' reach, and which links some legal duty may use."""
    arcs = network.duration, network.before_break, network.after_break, network.long_gap
    longest, short = np.array([(own.max_length, own.short_length) for own in network.classes]).T.copy()
    classes = longest, short, np.array([own.split for own in network.classes])
    forward, backward = (
        Reach(np.full(len(links.time), -NEVER), np.full(len(links.time), NEVER), np.full(len(links.arc), NEVER))
        for _ in range(2)
    )
    used = np.empty(len(links.arc), np.bool_)
    _sweep(links, _Timing(*arcs, *classes, network.max_without_break, network.earliest_break), forward, backward, used)
    return forward, backward, used


@kernel
def _sweep(links: Links, timing: _Timing, forward: Reach, backward: Reach, used: Mask) -> None:
    arc, tail, head, time, duty_class = links
    duration, before, after, long_gap, max_length, short_length, split, unbroken, earliest_break = timing
    latest, earliest, limit = forward
    back_latest, back_earliest, back_limit = backward
    for link in range(len(arc)):
        i, j = tail[link], head[link]
        if j != DEPOT:
            latest[j] = max(latest[j], time[j] - duration[arc[link]] if i == DEPOT else latest[i])
    for link in range(len(arc) - 1, -1, -1):
        i, j, a = tail[link], head[link], arc[link]
        if i == DEPOT:
            continue
        own = duty_class[i]
        if j == DEPOT:
            back_latest[i] = max(back_latest[i], -time[i] - duration[a])
            if time[i] + duration[a] - short_length[own] <= latest[i]:
                limit[link] = time[i] + duration[a] - short_length[own]
            earliest[i] = min(earliest[i], limit[link])
            continue
        back_latest[i] = max(back_latest[i], back_latest[j])
        if before[a] >= 0 and long_gap[a] == split[own]:
            start = max(time[i] + before[a] - unbroken, -back_latest[j] - max_length[own])
            last_start = min(latest[i], time[i] + before[a] - earliest_break)
            end = max(-time[j] + after[a] - unbroken, -last_start - max_length[own])
            if start <= last_start and end <= back_latest[j]:
                limit[link], back_limit[link] = start, end
        earliest[i] = min(earliest[i], limit[link], earliest[j])
    for link in range(len(arc)):
        i, j = tail[link], head[link]
        if i == DEPOT:
            used[link] = time[j] - duration[arc[link]] >= earliest[j]
        elif j == DEPOT:
            used[link] = limit[link] < NEVER or -time[i] - duration[arc[link]] >= back_earliest[i]
        else:
            back_earliest[j] = min(back_earliest[j], back_limit[link], back_earliest[i])
            used[link] = limit[link] < NEVER or latest[i] >= earliest[j] or back_latest[j] >= back_earliest[i]
