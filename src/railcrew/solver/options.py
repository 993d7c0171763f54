"""The options of `root` and `solve` as keywords, for editors and type checkers. `Settings` gives their meaning."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, TypedDict

from railcrew.solver.settings import Settings


class RootOptions(TypedDict, total=False):
    preset: Literal["fast", "paper"]
    time_limit: float | None
    threads: int | None
    master: Literal["auto", "simplex", "first-order"]
    pricer: Literal["auto", "labelling", "tables"]
    min_duties: int | None
    max_duties: int | None


class SolveOptions(RootOptions, total=False):
    method: str
    iterations: int | None
    seed: int
    plugins: str | PathLike[str] | Sequence[str | PathLike[str]]
    parameters: Mapping[str, Any]
    max_depth: int
    max_discrepancy: int
    enumerate_below: float
    fixing_rule: Literal["random", "cost-per-task", "time-window"]
    fixed_fraction: float
    branching: str | Sequence[str]
    selection: Literal["most-fractional", "semi-strong", "full-strong"]
    shortlist: Literal["stiff", "fractional"]
    candidates: int
    score: Literal["growth", "product", "weighted"]
    remember_scores: bool
    time_window: int
    root_heuristic: Literal["search", "dive", "restricted-master", "none"]
    heuristic_every: int
    heuristic_time_limit: float
    dive_every: int
    arc_fixing: bool
    arc_fixing_gap: float | None
    enumeration: bool
    enumeration_gap: float
    enumeration_limit: int
    node_limit: int | None
    checkpoint_every: float
    valid_inequalities: bool
    crew_bound: int | None


def list_options(function: Callable[..., Any], options: type) -> None:
    """Let `help` and notebooks show each option, with its default and meaning, in place of `**options`."""
    signature, defaults = inspect.signature(function), Settings()
    *named, _ = signature.parameters.values()
    for name, kind in options.__annotations__.items():
        named.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=getattr(defaults, name), annotation=kind)
        )
    lines = (f"{name}: {Settings.__dataclass_fields__[name].metadata['help']}" for name in options.__annotations__)
    function.__signature__ = signature.replace(parameters=named)  # type: ignore[attr-defined]
    function.__doc__ = "\n".join([inspect.getdoc(function) or "", "", *lines])
