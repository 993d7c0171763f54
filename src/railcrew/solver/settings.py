"""Every option of the solver, defined once for the command line, the Python API and the study's config."""

import difflib
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from railcrew.extensions import BRANCHING_RULES, METHODS, Registry, check_parameters, load_plugin
from railcrew.problem.errors import InputError
from railcrew.problem.rules import MOST_DUTIES

DEFAULT_SECONDS = 60.0
NODE_THREADS = 8


def _option(default: Any, kind: type, text: str, **limits: Any) -> Any:
    """A field with its type, help text and limits (`choices`, `least`, `most`)."""
    return field(default=default, metadata={"kind": kind, "help": text, **limits})


@dataclass(frozen=True)
class Settings:
    """Build one with `Settings.of`, which applies the preset and names a misspelt option."""

    method: str = _option("auto", str, "how to solve", choices=METHODS)
    preset: str = _option("fast", str, "the defaults for all other options", choices=("fast", "paper"))
    time_limit: float | None = _option(None, float, "seconds in all (default: 60 for auto, else none)", least=0)
    iterations: int | None = _option(None, int, "iterations of the search or of postprocessing", least=0)
    threads: int | None = _option(None, int, "threads (default: the job's CPUs, up to 8)", least=1, most=256)
    seed: int = _option(1, int, "seed of all random choices", least=0)
    min_duties: int | None = _option(None, int, "fewest duties of the schedule", least=0, most=MOST_DUTIES)
    max_duties: int | None = _option(None, int, "most duties of the schedule", least=0, most=MOST_DUTIES)

    plugins: tuple[str, ...] = _option((), list, "a Python file with your own method or branching rule; repeatable")
    parameters: dict[str, Any] = field(
        default_factory=dict, metadata={"kind": dict, "help": "a keyword for your own method; repeatable"}
    )

    master: str = _option("auto", str, "solver of the master problem", choices=("auto", "simplex", "first-order"))
    pricer: str = _option("auto", str, "solver of the pricing problem", choices=("auto", "labelling", "tables"))

    max_depth: int = _option(0, int, "diving: depth down to which it backtracks", least=0)
    max_discrepancy: int = _option(0, int, "diving: longest tabu list", least=0)
    enumerate_below: float = _option(0, float, "restricted master: add duties up to this reduced cost", least=0)
    fixing_rule: str = _option(
        "random", str, "postprocessing: which duties stay", choices=("random", "cost-per-task", "time-window")
    )
    fixed_fraction: float = _option(0.25, float, "postprocessing: share of duties that stay", least=0, most=1)

    branching: tuple[str, ...] = _option(
        ("duties", "connections", "station-waiting"),
        tuple,
        "branching rules, separated by commas",
        choices=BRANCHING_RULES,
    )
    selection: str = _option(
        "full-strong", str, "choice among candidates", choices=("most-fractional", "semi-strong", "full-strong")
    )
    shortlist: str = _option("stiff", str, "which flows strong branching tries first", choices=("stiff", "fractional"))
    candidates: int = _option(32, int, "candidates that strong branching evaluates", least=1)
    score: str = _option(
        "growth", str, "how a candidate's two gains combine", choices=("growth", "product", "weighted")
    )
    remember_scores: bool = _option(True, bool, "prefer candidates that scored well before")
    time_window: int = _option(900, int, "seconds per window of the start and flow rules", least=1)
    root_heuristic: str = _option(
        "search", str, "heuristic at the root", choices=("search", "dive", "restricted-master", "none")
    )
    heuristic_every: int = _option(0, int, "nodes between restricted master heuristics (0: never)", least=0)
    heuristic_time_limit: float = _option(60, float, "seconds for each of those", least=0)
    dive_every: int = _option(20, int, "nodes between dives, each within a node (0: never)", least=0)
    arc_fixing: bool = _option(True, bool, "remove connections by reduced cost")
    arc_fixing_gap: float | None = _option(
        None, float, "gap below which connections are removed (default: a tenth of a dear duty's cost)", least=0
    )
    enumeration: bool = _option(False, bool, "close nodes by enumerating duties")
    enumeration_gap: float = _option(1_500, float, "gap below which duties are enumerated", least=0)
    enumeration_limit: int = _option(100_000, int, "most duties to enumerate", least=1)
    node_limit: int | None = _option(None, int, "most nodes of branch and price", least=1)
    checkpoint_every: float = _option(60, float, "seconds between two saves of a checkpoint", least=0.01)

    valid_inequalities: bool = _option(True, bool, "flow model: add the valid inequalities")
    crew_bound: int | None = _option(None, int, "flow model: most duties (default: a proven bound)", least=1)

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Settings":
        """Checked settings from options by name. An option that is None keeps its default."""
        known = {option.name: option.metadata for option in fields(cls)}
        for name in options:
            if name not in known:
                hint = "".join(f"; did you mean {close!r}?" for close in difflib.get_close_matches(name, known, 1))
                raise InputError(f"unknown option {name!r}{hint}")
        for plugin in _files(options.get("plugins") or ()):
            load_plugin(plugin)
        given = {name: _checked(name, value, known[name]) for name, value in options.items() if value is not None}
        settings = cls(**(_paper_defaults(given.get("method")) if given.get("preset") == "paper" else {}) | given)
        check_parameters(settings.method, settings.parameters)
        return settings

    @property
    def seconds(self) -> float:
        if self.time_limit is not None:
            return self.time_limit
        return DEFAULT_SECONDS if self.method == "auto" and self.iterations is None else math.inf

    @property
    def thread_count(self) -> int:
        if self.threads is not None:
            return self.threads
        allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        granted = os.environ.get("SLURM_CPUS_PER_TASK", "")
        return max(1, min(allowed, int(granted) if granted.isdigit() else NODE_THREADS))


def _paper_defaults(method: str | None) -> dict[str, Any]:
    """The paper's set-up. Its branch and price starts with backtracking (1, 2) and fixes nothing by reduced cost."""
    backtracking = {"max_depth": 1, "max_discrepancy": 2} if method == "branch-and-price" else {}
    return backtracking | {
        "master": "simplex",
        "pricer": "labelling",
        "branching": ("duties", "connections"),
        "selection": "semi-strong",
        "shortlist": "fractional",
        "candidates": 10,
        "score": "weighted",
        "remember_scores": False,
        "root_heuristic": "dive",
        "heuristic_every": 20,
        "dive_every": 0,
        "arc_fixing": False,
        "arc_fixing_gap": 2_500.0,
        "enumeration": False,
    }


def choices_of(rule: Mapping[str, Any]) -> tuple[str, ...]:
    choices = rule.get("choices", ())
    return choices.names if isinstance(choices, Registry) else tuple(choices)


def _files(given: Any) -> tuple[str, ...]:
    files = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(file, str | os.PathLike) for file in files):
        raise InputError(f"plugins must list files, not {given!r}")
    return tuple(map(os.fspath, files))


def _checked(name: str, value: Any, rule: Mapping[str, Any]) -> Any:
    kind, choices = rule["kind"], choices_of(rule)
    if kind is list:
        return _files(value)
    if kind is dict:
        if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
            raise InputError(f"{name} must give values by name, not {value!r}")
        return dict(value)
    if kind is tuple:
        items = [item.strip() for item in value.split(",")] if isinstance(value, str) else value
        if not isinstance(items, list | tuple) or not items:
            raise InputError(f"{name} must list at least one of {', '.join(choices)}")
        return tuple(_checked(name, item, {**rule, "kind": str}) for item in items)
    accepted, wanted = {
        int: (Integral, "a whole number"),
        float: (Real, "a number"),
        bool: (bool, "true or false"),
    }.get(kind, (str, "text"))
    if not isinstance(value, accepted) or (isinstance(value, bool) and kind is not bool) or value != value:
        raise InputError(f"{name} must be {wanted}, not {value!r}")
    value = kind(value)
    if choices and value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    if "least" in rule and value < rule["least"]:
        raise InputError(f"{name} must be at least {rule['least']}, not {value}")
    if "most" in rule and value > rule["most"]:
        raise InputError(f"{name} must be at most {rule['most']}, not {value}")
    return value
