"""A crew scheduling instance, as read-only data. Times are seconds from midnight."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from railcrew.problem.errors import InputError

Integers = NDArray[np.int64]
Variant = Literal["single", "multi"]

SOURCE, CONNECTION, SINK = 0, 1, 2
NO_BREAK = -1


@dataclass(frozen=True)
class LabourRules:
    """The limits on a duty, in seconds. The defaults are the paper's."""

    max_duty_length: int = 34_200
    max_without_break: int = 19_800

    def __post_init__(self) -> None:
        for field in fields(self):
            if getattr(self, field.name) <= 0:
                raise InputError(f"{field.name} must be positive, not {getattr(self, field.name)}")


@dataclass(frozen=True, eq=False)
class _Table:
    """Read-only integer columns of one length. `index` is a row's name in the files, in any order."""

    index: Integers

    def __post_init__(self) -> None:
        for field in fields(self):
            column = np.array(getattr(self, field.name), dtype=np.int64)
            column.flags.writeable = False
            object.__setattr__(self, field.name, column)

    def __len__(self) -> int:
        return len(self.index)


@dataclass(frozen=True, eq=False)
class Tasks(_Table):
    """Train trips. Every task ends after it starts; `origin` and `destination` are station indices."""

    start: Integers
    end: Integers
    origin: Integers
    destination: Integers


@dataclass(frozen=True, eq=False)
class Connections(_Table):
    """The arcs of the task network.

    A SOURCE's tail and a SINK's head are station indices; every other end is a row of `Tasks` (a position, not an
    index). A head never starts before its tail ends. `before_break` runs from the connection's start to the meal
    break and `after_break` from the break to the connection's end; both are NO_BREAK where no break fits.
    """

    kind: Integers
    tail: Integers
    head: Integers
    before_break: Integers
    after_break: Integers
    duration: Integers
    cost: Integers


@dataclass(frozen=True, eq=False)
class Instance:
    """One variant of an instance. A duty ends at the depot where it began."""

    name: str
    variant: Variant
    stations: Mapping[int, str]
    depots: tuple[int, ...]
    tasks: Tasks
    connections: Connections
    rules: LabourRules = LabourRules()
