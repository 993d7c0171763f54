"""Step 3a: the lines that the line plan may choose from."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from railcrew.generator.infrastructure import Infrastructure
from railcrew.generator.parameters import FailedDraw, Parameters
from railcrew.problem.errors import InputError

_MOST_PATHS = 200_000  # from one station; the default parameters give hundreds


@dataclass(frozen=True)
class Line:
    """A path between two large stations, run in both directions. `minutes` is the running time to each stop."""

    stops: tuple[int, ...]
    minutes: tuple[int, ...]


def build_line_pool(infrastructure: Infrastructure, parameters: Parameters) -> list[Line]:
    """For each pair of large stations, the lines through the most large stations, and among those the quickest."""
    large_count = infrastructure.large_count
    pool = []
    for first in range(large_count):
        by_last = defaultdict(list)
        for path in _paths_from(first, infrastructure, parameters.max_line_length):
            last = path.stops[-1]
            if (
                first < last < large_count
                and len(path.stops) >= parameters.min_line_stops
                and path.minutes[-1] <= parameters.max_line_detour * infrastructure.travel_minutes[first, last]
            ):
                by_last[last].append(path)
        for _, lines in sorted(by_last.items()):
            lines.sort(key=lambda line: (-sum(stop < large_count for stop in line.stops), line.minutes[-1]))
            pool += lines[: parameters.lines_per_pair]
    if not pool:
        raise FailedDraw("no path qualifies as a line (see max_line_length, min_line_stops)")
    return pool


def _paths_from(first: int, infrastructure: Infrastructure, most_minutes: float) -> Iterator[Line]:
    pending = [Line((first,), (0,))]
    for _ in range(_MOST_PATHS):
        if not pending:
            return
        path = pending.pop()
        yield path
        for station, track in infrastructure.graph[path.stops[-1]].items():
            minutes = path.minutes[-1] + track["minutes"]
            if minutes <= most_minutes and station not in path.stops:
                pending.append(Line((*path.stops, station), (*path.minutes, minutes)))
    raise InputError(f"more than {_MOST_PATHS:,} paths leave one station: lower max_line_length")
