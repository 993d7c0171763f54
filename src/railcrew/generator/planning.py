"""The planning steps in order, drawn again until they give the instance that was asked for."""

import logging
from collections import Counter
from typing import Any

import numpy as np

from railcrew.formats.geography import Geography
from railcrew.formats.text import PathLike
from railcrew.generator.demand import draw_populations, gravity_demand
from railcrew.generator.files import geography_of, write_generated
from railcrew.generator.infrastructure import build_infrastructure
from railcrew.generator.line_plan import plan_lines
from railcrew.generator.line_pool import build_line_pool
from railcrew.generator.parameters import FailedDraw, Parameters, whole_number
from railcrew.generator.removal import remove_uncoverable
from railcrew.generator.rolling_stock import assign_rolling_stock
from railcrew.generator.routes import ChangeAndGoNetwork
from railcrew.generator.tasks import TaskNetwork, extract_tasks
from railcrew.generator.timetable import plan_timetable, roll_out
from railcrew.problem.errors import InputError
from railcrew.problem.groups import GROUPS, size_group
from railcrew.problem.instance import Instance

MAX_STATIONS = 60
_PATIENCE = 300  # draws times stations: large draws cost more, and fail less by chance

# Five station counts a group, chosen so that its mean number of tasks is near the paper's.
GROUP_STATIONS = {
    "tiny": (2, 3, 4, 5, 5),
    "small": (6, 7, 7, 8, 9),
    "medium": (10, 10, 11, 11, 12),
    "large": (14, 15, 15, 16, 17),
}

_log = logging.getLogger("railcrew")


def generate(
    stations: int, seed: int, out: PathLike | None = None, *, group: str | None = None, **parameters: Any
) -> Instance:
    """Generate an instance with this many large stations, and return its single-depot variant.

    The folder `out` gets both variants in the library's layout. With a `group`, instances are drawn until one is
    of that size. `parameters` are listed in docs/generator.md. The same arguments always give the same files.
    """
    stations = whole_number("stations", stations, 2, MAX_STATIONS)
    seed = whole_number("seed", seed, 0)
    if group is not None:
        _check_group(group)
    checked = Parameters.of(parameters)
    failures: Counter[str] = Counter()
    for draw in range(1, _PATIENCE // stations + 1):
        try:
            geography, network = _plan(stations, checked, np.random.default_rng([seed, stations, draw]))
            if group is not None:
                _require_size(network, group)
        except FailedDraw as failure:
            _log.info("Draw %d is discarded: %s", draw, failure)
            failures[str(failure)] += 1
            continue
        if out is not None:
            write_generated(out, geography, network, {"stations": stations, "seed": seed, "group": group, "draw": draw})
        return network.instance("single")
    cause, times = failures.most_common(1)[0]
    raise InputError(f"no instance with {stations} stations in {failures.total()} draws; in {times} of them {cause}")


def generate_in_group(group: str, seed: int, out: PathLike | None = None, **parameters: Any) -> Instance:
    """As `generate`, with the stations chosen by the seed: any five seeds in a row span the group's sizes."""
    _check_group(group)
    counts = GROUP_STATIONS[group]
    return generate(counts[(whole_number("seed", seed, 0) - 1) % len(counts)], seed, out, group=group, **parameters)


def _check_group(group: str) -> None:
    if not isinstance(group, str) or group not in GROUPS:
        raise InputError(f"group must be one of {', '.join(GROUPS)}, not {group!r}")


def _require_size(network: TaskNetwork, group: str) -> None:
    tasks, (fewest, most) = len(network.rows), GROUPS[group]
    if not fewest / 3 <= tasks <= most * 3:
        raise InputError(f"{len(network.stations)} stations give about {tasks} tasks, far from the group {group}")
    if size_group(tasks) != group:
        raise FailedDraw(f"the instance is {size_group(tasks)}, not {group} (see the number of stations)")


def _plan(stations: int, parameters: Parameters, random: np.random.Generator) -> tuple[Geography, TaskNetwork]:
    infrastructure = build_infrastructure(stations, parameters, random)
    populations = draw_populations(infrastructure, parameters, random)
    demand = gravity_demand(infrastructure, populations, parameters)
    pool = build_line_pool(infrastructure, parameters)
    change_and_go = ChangeAndGoNetwork(pool, stations, parameters)
    routes = {pair: change_and_go.routes(*pair) for pair in demand}
    _log.info("Planning lines for %d pairs of stations from a pool of %d", len(demand), len(pool))
    plan = plan_lines(pool, demand, routes, parameters)
    _log.info("Timetabling %d lines", len(plan.frequencies))
    timetable = plan_timetable(pool, plan, parameters, random)
    units = assign_rolling_stock(roll_out(timetable, parameters), timetable, parameters)
    planned = extract_tasks(infrastructure, units, parameters)
    network = remove_uncoverable(planned)
    _log.info("%d units run %d tasks, of which duties can cover %d", len(units), len(planned.rows), len(network.rows))
    return geography_of(infrastructure, populations), network
