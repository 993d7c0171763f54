"""What the rows of an instance's files must satisfy, so that every later step can rely on it."""

from collections.abc import Collection

import numpy as np

from railcrew.formats.rows import LARGEST_NUMBER, Column, Rows
from railcrew.problem.instance import CONNECTION, NO_BREAK, SINK, SOURCE, Connections, Tasks

LONGEST_TIME = 10**9
_SUMMANDS_PER_TASK = 8  # a schedule has one or two connections per task; the rest is room for riding along


def valid_tasks(rows: Rows, stations: Collection[int]) -> Tasks:
    index, start, end = rows["index"], rows["start"], rows["end"]
    _check_indices(rows, "task")
    _check_range(rows, "task", "duration", 0, LONGEST_TIME)
    for name in ("start", "end"):
        _check_range(rows, "task", name, -LONGEST_TIME, LONGEST_TIME)
    rows.refuse(
        end <= start, lambda r: f"task {index[r]} has no positive duration: it runs from {start[r]} to {end[r]}"
    )
    origin, destination = rows["from station"], rows["to station"]
    known_origin, known_destination = np.isin([origin, destination], list(stations))
    rows.refuse(
        ~(known_origin & known_destination),
        lambda r: f"task {index[r]} names the unknown station {destination[r] if known_origin[r] else origin[r]}",
    )
    return Tasks(index, start, end, origin, destination)


def valid_connections(rows: Rows, tasks: Tasks, depots: Collection[int]) -> Connections:
    _check_indices(rows, "connection")
    _check_range(rows, "connection", "duration", 0, LONGEST_TIME)
    _check_range(rows, "connection", "cost", 0, LARGEST_NUMBER // (_SUMMANDS_PER_TASK * len(tasks)))
    _check_breaks(rows)
    tail, head = _task_rows(rows, "tail", SOURCE, tasks), _task_rows(rows, "head", SINK, tasks)
    _check_times(rows, tail, head, tasks)
    _check_stations(rows, tail, head, tasks, depots)
    return Connections(
        rows["index"],
        rows["kind"],
        np.where(rows["kind"] == SOURCE, rows["tail"], tail),
        np.where(rows["kind"] == SINK, rows["head"], head),
        rows["time before break"],
        rows["time after break"],
        rows["duration"],
        rows["cost"],
    )


def _check_indices(rows: Rows, noun: str) -> None:
    index = rows["index"]
    rows.refuse(index < 0, lambda r: f"the {noun} index {index[r]} is negative")
    if np.all(index[1:] > index[:-1]):
        return
    repeated = np.ones(len(index), bool)
    repeated[np.unique(index, return_index=True)[1]] = False
    rows.refuse(
        repeated,
        lambda r: f"duplicate {noun} index {index[r]}, first used on line {rows.lines[np.argmax(index == index[r])]}",
    )


def _check_range(rows: Rows, noun: str, name: str, least: int, most: int) -> None:
    index, values = rows["index"], rows[name]
    if least == 0:
        rows.refuse(values < 0, lambda r: f"{noun} {index[r]} has a negative {name} ({values[r]})")
    rows.refuse(
        (values < least) | (values > most),
        lambda r: f"the {name} of {noun} {index[r]} ({values[r]}) is too large for exact sums; the limit is {most:,}",
    )


def _check_breaks(rows: Rows) -> None:
    index, duration = rows["index"], rows["duration"]
    before, after = rows["time before break"], rows["time after break"]
    rests = (before != NO_BREAK) | (after != NO_BREAK)
    rows.refuse(
        rests & ((before < 0) | (after < 0)),
        lambda r: (
            f"the break fields of connection {index[r]} are {before[r]} and {after[r]}: "
            f"both must be {NO_BREAK}, or neither negative"
        ),
    )
    rows.refuse(
        rests & (before > duration - after),
        lambda r: (
            f"the times before and after the break of connection {index[r]} ({before[r]} and {after[r]}) "
            f"add up to more than its duration ({duration[r]})"
        ),
    )


def _task_rows(rows: Rows, end: str, kind_at_station: int, tasks: Tasks) -> Column:
    """The row of the task at this end of each connection. It is arbitrary where the end is a station."""
    named = rows[end]
    if tasks.index.max() < 16 * len(tasks):  # a table is much faster than a search
        table = np.zeros(tasks.index.max() + 1, np.int32)
        table[tasks.index] = np.arange(len(tasks))
        found = table.take(named, mode="clip")
    else:
        order = np.argsort(tasks.index).astype(np.int32)
        found = order.take(np.searchsorted(tasks.index[order], named), mode="clip")
    rows.refuse(
        (tasks.index[found] != named) & (rows["kind"] != kind_at_station),
        lambda r: f"the {end} of connection {rows['index'][r]} is the unknown task {named[r]}",
    )
    return found


def _check_times(rows: Rows, tail: Column, head: Column, tasks: Tasks) -> None:
    """Time passes along every connection, which also rules out cycles."""
    between_tasks = rows["kind"] == CONNECTION

    def cause(row: int) -> str:
        first, second = tail[row], head[row]
        fault = (
            f"task {tasks.index[second]} starts at {tasks.start[second]}, "
            f"before task {tasks.index[first]} ends at {tasks.end[first]}"
        )
        way_back = _path(tail[between_tasks], head[between_tasks], int(second), int(first), len(tasks))
        if not way_back:
            return f"connection {rows['index'][row]} goes back in time: {fault}"
        cycle = [str(task) for task in tasks.index[[first, *way_back]]]
        shown = cycle if len(cycle) <= 12 else [*cycle[:6], "...", *cycle[-5:]]
        return f"connection {rows['index'][row]} closes a cycle of tasks ({' -> '.join(shown)}): {fault}"

    rows.refuse(between_tasks & (tasks.start[head] < tasks.end[tail]), cause)


def _path(tail: Column, head: Column, start: int, goal: int, task_count: int) -> list[int]:
    """The tasks on a shortest path, or none if there is no path."""
    order = np.argsort(tail, kind="stable")
    successors, offset = head[order], np.searchsorted(tail[order], np.arange(task_count + 1))
    previous = np.full(task_count, -1)
    previous[start] = start
    queue = [start]
    for task in queue:
        if task == goal:
            path = [goal]
            while path[-1] != start:
                path.append(int(previous[path[-1]]))
            return path[::-1]
        following = successors[offset[task] : offset[task + 1]]
        unseen = following[previous[following] < 0]
        previous[unseen] = task
        queue.extend(unseen.tolist())
    return []


def _check_stations(rows: Rows, tail: Column, head: Column, tasks: Tasks, depots: Collection[int]) -> None:
    index, source, sink = rows["index"], rows["kind"] == SOURCE, rows["kind"] == SINK
    arrival, departure = tasks.destination[tail], tasks.origin[head]
    arrival[source], departure[sink] = rows["tail"][source], rows["head"][sink]
    away = np.zeros(len(rows), bool)
    away[source], away[sink] = ~np.isin(arrival[source], list(depots)), ~np.isin(departure[sink], list(depots))
    rows.refuse(
        away,
        lambda r: (
            f"connection {index[r]} "
            + (f"is a SOURCE from station {arrival[r]}" if source[r] else f"is a SINK to station {departure[r]}")
            + ", which is not a depot"
        ),
    )

    def cause(row: int) -> str:
        before = "the duty starts" if source[row] else f"task {rows['tail'][row]} ends"
        after = "the duty ends" if sink[row] else f"task {rows['head'][row]} starts"
        return (
            f"connection {index[row]} joins different stations: "
            f"{before} at station {arrival[row]}, but {after} at station {departure[row]}"
        )

    rows.refuse(arrival != departure, cause)
