"""The judge of solutions. It walks each duty through the instance's own data and shares no logic with the solver."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any, Literal, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from railcrew.problem.instance import CONNECTION, NO_BREAK, SINK, SOURCE, Connections, Instance, Integers, LabourRules
from railcrew.problem.solution import Solution

Rule = Literal["unknown_connection", "path", "depot", "duty_length", "meal_break"]


class Violation(NamedTuple):
    rule: Rule
    message: str


class MealBreak(NamedTuple):
    """The break on a duty's connection at `position`, with the seconds of the duty before and after it."""

    position: int
    before: int
    after: int


@dataclass(frozen=True)
class DutyReport:
    """`tasks` are task indices. Of the possible breaks, `meal_break` is the one that splits the duty most evenly."""

    number: int
    depot: int | None
    tasks: tuple[int, ...]
    cost: int
    length: int
    meal_break: MealBreak | None
    violations: tuple[Violation, ...]

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "tasks": list(self.tasks),
            "meal_break": self.meal_break and self.meal_break._asdict(),
            "violations": [violation._asdict() for violation in self.violations],
        }


@dataclass(frozen=True)
class CheckReport:
    """A report per duty, and the indices of the tasks that are in no duty or in several."""

    duties: tuple[DutyReport, ...]
    uncovered: tuple[int, ...]
    overcovered: tuple[int, ...]

    @property
    def feasible(self) -> bool:
        return not self.uncovered and not any(duty.violations for duty in self.duties)

    @property
    def cost(self) -> int:
        return sum(duty.cost for duty in self.duties)

    @property
    def faults(self) -> list[str]:
        """Every broken rule and uncovered task, in words."""
        broken = [f"duty {duty.number} {violation.message}" for duty in self.duties for violation in duty.violations]
        return broken + [f"task {task} is not covered" for task in self.uncovered]

    def summary_of_faults(self) -> str:
        faults = self.faults
        return "; ".join(faults[:3]) + (f"; and {len(faults) - 3} more" if len(faults) > 3 else "")

    def to_dict(self) -> dict[str, Any]:
        return {
            "feasible": self.feasible,
            "cost": self.cost,
            "duties": len(self.duties),
            "faults": self.faults,
            "uncovered": list(self.uncovered),
            "overcovered": list(self.overcovered),
            "duty_reports": [duty.to_dict() for duty in self.duties],
        }


class _Step(NamedTuple):
    """A connection whose ends are named as in the files."""

    connection: int
    kind: int
    tail: int
    head: int
    before_break: int
    after_break: int
    duration: int
    cost: int


def check(instance: Instance, solution: Solution) -> CheckReport:
    """Test every duty against every labour rule, and every task for cover."""
    steps = _steps(instance, set(chain.from_iterable(solution.duties)))
    duties = tuple(_check_duty(instance, number, duty, steps) for number, duty in enumerate(solution.duties, 1))
    covered: set[int] = set()
    overcovered: set[int] = set()
    for duty in duties:
        overcovered.update(covered.intersection(duty.tasks))
        covered.update(duty.tasks)
    uncovered = set(instance.tasks.index.tolist()) - covered
    return CheckReport(duties, tuple(sorted(uncovered)), tuple(sorted(overcovered)))


_ORDERS: WeakKeyDictionary[Connections, Integers] = WeakKeyDictionary()  # so that only the first check sorts


def _steps(instance: Instance, indices: set[int]) -> dict[int, _Step]:
    """The connections with these indices, as far as they exist."""
    arcs = instance.connections
    if not len(arcs):
        return {}
    wanted = np.array([index for index in indices if abs(index) < 2**63], np.int64)
    rows = wanted.clip(0, len(arcs) - 1)
    if not np.array_equal(arcs.index[rows], wanted):
        if arcs not in _ORDERS:
            _ORDERS[arcs] = np.argsort(arcs.index)
        rows = _ORDERS[arcs].take(np.searchsorted(arcs.index, wanted, sorter=_ORDERS[arcs]), mode="clip")
        rows = rows[arcs.index[rows] == wanted]
    kind, tail, head = arcs.kind[rows], arcs.tail[rows], arcs.head[rows]
    tail[kind != SOURCE] = instance.tasks.index[tail[kind != SOURCE]]
    head[kind != SINK] = instance.tasks.index[head[kind != SINK]]
    measures = (column[rows] for column in (arcs.before_break, arcs.after_break, arcs.duration, arcs.cost))
    table = np.column_stack([arcs.index[rows], kind, tail, head, *measures])
    return {row[0]: _Step._make(row) for row in table.tolist()}


def _check_duty(instance: Instance, number: int, duty: Sequence[int], known: dict[int, _Step]) -> DutyReport:
    steps = [known[index] for index in duty if index in known]
    length = sum(step.duration for step in steps)
    meal_break = _most_even_break(steps, length)
    if len(steps) < len(duty):  # the other rules cannot be judged
        violations = [
            Violation("unknown_connection", f"uses the unknown connection {index}")
            for index in duty
            if index not in known
        ]
    elif not steps:
        violations = [Violation("path", "is empty")]
    else:
        violations = [
            *_path_violations(steps),
            *_depot_violations(instance, steps[0], steps[-1]),
            *_time_violations(instance.rules, length, meal_break),
        ]
    return DutyReport(
        number=number,
        depot=steps[0].tail if steps and steps[0].kind == SOURCE else None,
        tasks=tuple(step.head for step in steps if step.kind != SINK),
        cost=sum(step.cost for step in steps),
        length=length,
        meal_break=meal_break,
        violations=tuple(violations),
    )


def _most_even_break(steps: list[_Step], length: int) -> MealBreak | None:
    """One limit holds on both sides of the break, so if this break is not legal then none is."""
    breaks, elapsed = [], 0
    for position, step in enumerate(steps):
        if step.before_break != NO_BREAK:
            remaining = length - elapsed - step.duration
            breaks.append(MealBreak(position, elapsed + step.before_break, step.after_break + remaining))
        elapsed += step.duration
    return min(breaks, key=lambda option: max(option.before, option.after), default=None)


def _path_violations(steps: list[_Step]) -> Iterator[Violation]:
    if steps[0].kind != SOURCE:
        yield Violation("path", f"starts with connection {steps[0].connection}, which is not a SOURCE")
    for one, other in pairwise(steps):
        if one.kind == SINK or other.kind == SOURCE or one.head != other.tail:
            reaches = "is a SINK" if one.kind == SINK else f"leads to task {one.head}"
            leaves = "is a SOURCE" if other.kind == SOURCE else f"leaves from task {other.tail}"
            yield Violation(
                "path",
                f"is not connected: connection {one.connection} {reaches}, but the next, {other.connection}, {leaves}",
            )
    if steps[-1].kind in (SOURCE, CONNECTION):
        yield Violation("path", f"ends with connection {steps[-1].connection}, which is not a SINK")


def _depot_violations(instance: Instance, first: _Step, last: _Step) -> Iterator[Violation]:
    def named(station: int) -> str:
        return f"station {station} ({instance.stations.get(station, 'unknown')})"

    if first.kind != SOURCE:
        return
    if first.tail not in instance.depots:
        yield Violation("depot", f"starts at {named(first.tail)}, which is not a depot")
    if last.kind == SINK and last.head != first.tail:
        yield Violation("depot", f"ends at {named(last.head)}, not at its own depot, {named(first.tail)}")


def _time_violations(rules: LabourRules, length: int, meal_break: MealBreak | None) -> Iterator[Violation]:
    if length > rules.max_duty_length:
        yield Violation("duty_length", f"is too long: {length} s, and the limit is {rules.max_duty_length} s")
    if meal_break is None:
        yield Violation("meal_break", "has no meal break")
        return
    for side, seconds in (("before", meal_break.before), ("after", meal_break.after)):
        if seconds > rules.max_without_break:
            yield Violation(
                "meal_break",
                f"works {seconds} s {side} its meal break, and the limit is {rules.max_without_break} s",
            )
