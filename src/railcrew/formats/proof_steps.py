"""The steps of a proof by branch and price, and their form in a file. docs/proofs.md defines each field.

A node is named by the way to it: "" is the root, and "0" and "1" are its lower and upper child.
"""

import json
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from railcrew.problem.instance import Instance
from railcrew.problem.tables import Integers

Reals = NDArray[np.floating]


class Split(NamedTuple):
    """The flow over `arcs` is at most `whole` in one child and more in the other. None stands for all duties."""

    node: str
    whole: int
    arcs: Integers | None


class Removal(NamedTuple):
    """By the `duals`, no solution in the node that costs less than `bound` uses any of the `arcs`.

    With `crews`, each arc is ruled out only for its crew: the duties of one depot and type.
    """

    node: str
    bound: int
    duals: Reals
    arcs: Integers
    crews: Integers | None = None


class Leaf(NamedTuple):
    """By the `duals`, no solution in the node costs less than `bound`; by an integer program, than `searched`."""

    node: str
    bound: int
    duals: Reals
    searched: int | None = None


class Hint(NamedTuple):
    """Duties to solve an open node from, as their `arcs` one after another. No bound rests on them."""

    node: str
    lengths: Integers
    arcs: Integers
    values: Reals


Step = Split | Removal | Leaf | Hint
_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (Split, Removal, Leaf, Hint)}
_TYPES = {"i8": "<i8", "f4": "<f4", "f8": "<f8"}


def uses_per_connection(instance: Instance) -> int:
    """An arc is a connection's row times this, plus its use: a sink's duty type, or 1 if the crew ride its head."""
    return max(len(instance.rules.duty_types), 2)


def encode(step: Step) -> bytes:
    """A line of JSON, and then the bytes of the arrays that it lists."""
    fields, pieces = step._asdict(), []
    for name, value in fields.items():
        if isinstance(value, np.ndarray):
            kind = "i8" if value.dtype.kind != "f" else "f4" if (value.astype(np.float32) == value).all() else "f8"
            data = value.astype(_TYPES[kind]).tobytes()
            pieces.append(zlib.compress(data, 1) if kind == "i8" else data)
            fields[name] = [kind, len(pieces[-1])]
    return b"".join([json.dumps([type(step).__name__, fields], separators=(",", ":")).encode(), b"\n", *pieces])


def decode(file: BinaryIO, size: int) -> Iterator[Step]:
    """The steps in the first bytes of a file. Raises ValueError for anything else."""
    while (position := file.tell()) < size:
        try:
            name, fields = json.loads(file.readline())
            for field, value in fields.items():
                if isinstance(value, list):
                    data = file.read(value[1])
                    fields[field] = np.frombuffer(zlib.decompress(data) if value[0] == "i8" else data, _TYPES[value[0]])
            step = _KINDS[name](**fields)
            if not all(_fits(fields[field], _KINDS[name].__annotations__[field]) for field in fields):
                raise TypeError
        except (AttributeError, LookupError, TypeError, ValueError, zlib.error):
            raise ValueError(f"byte {position:,} begins no step of a proof") from None
        yield step


def _fits(value: object, wanted: Any) -> bool:
    if isinstance(value, np.ndarray):
        return wanted is Reals if value.dtype.kind == "f" else wanted in (Integers, Integers | None)
    if isinstance(value, str):
        return wanted is str and not value.strip("01")
    return (
        wanted in (int, int | None) if type(value) is int else value is None and wanted in (int | None, Integers | None)
    )
