"""A solution as a table, a chart or a page. (A package named `export` would hide the function `railcrew.export`.)"""

from importlib import import_module
from pathlib import Path

from railcrew.exporting.schedule import schedule_of
from railcrew.formats.details import read_details
from railcrew.formats.library import StoredInstance, read_instance
from railcrew.formats.solutions import read_solution
from railcrew.formats.text import MissingFile, PathLike, write_atomically
from railcrew.problem.checker import check
from railcrew.problem.errors import InputError
from railcrew.problem.instance import Instance, Variant
from railcrew.problem.solution import Solution

# Each format's module has a function `as_<format>`, and is imported only when needed.
FORMATS = {"csv": "tables", "xlsx": "tables", "html": "page", "png": "gantt", "svg": "gantt", "pdf": "gantt"}


class InfeasibleSolution(InputError):
    """The solution breaks a rule or leaves a task uncovered."""


def export(
    instance: Instance | PathLike, solution: Solution | PathLike, out: PathLike, *, variant: Variant | None = None
) -> None:
    """Write a feasible solution in the format that the extension of `out` names: csv, xlsx, html, png, svg or pdf.

    An instance given as a folder is read in `variant`, by default the one for which the solution is feasible.
    """
    out = Path(out)
    extension = out.suffix.lower().removeprefix(".")
    if extension not in FORMATS:
        raise InputError(f"the name must end in one of {', '.join('.' + name for name in FORMATS)}", out)
    if solution is None:
        raise InputError("there is no solution to export")
    if not isinstance(solution, Solution):
        path, solution = solution, read_solution(solution)
        if out.exists() and out.samefile(path):
            raise InputError("this is the solution's own file; choose another name", out)
    if not isinstance(instance, Instance):
        instance = _fitting_variant(instance, solution) if variant is None else read_instance(instance, variant)
    elif variant not in (None, instance.variant):
        raise InputError(f"the instance was read in the {instance.variant} variant, not {variant}")
    report = check(instance, solution)
    if not report.feasible:
        raise InfeasibleSolution(
            f"not exported, as the solution is infeasible for {instance.name} ({instance.variant} depot): "
            + report.summary_of_faults()
        )
    details = read_details(instance.folder) if isinstance(instance, StoredInstance) else None
    render = getattr(import_module(f"{__name__}.{FORMATS[extension]}"), f"as_{extension}")
    write_atomically(out, render(schedule_of(instance, solution, report, details)))


def _fitting_variant(folder: PathLike, solution: Solution) -> Instance:
    """The variant in which the solution has the fewest faults, among those that the folder holds."""
    faults: dict[Instance, int] = {}
    errors: list[InputError] = []
    variants: tuple[Variant, ...] = ("single", "multi")
    for variant in variants:
        try:
            instance = read_instance(folder, variant)
        except MissingFile as error:
            errors.append(error)
            continue
        faults[instance] = len(check(instance, solution).faults)
        if not faults[instance]:
            break
    if not faults:
        raise errors[0]
    return min(faults, key=faults.__getitem__)
