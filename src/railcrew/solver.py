"""`root` and `solve`, as the API and the command line call them."""

import logging
import os
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from railcrew.colgen.budget import Budget
from railcrew.formats.solutions import read_solution, write_solution
from railcrew.problem.checker import check
from railcrew.problem.connecting import ConnectionRules, connect
from railcrew.problem.errors import InputError
from railcrew.problem.instance import Instance, Tasks
from railcrew.problem.result import Result, RootResult, Status
from railcrew.problem.solution import Solution
from railcrew.run import Run
from railcrew.settings import Settings
from railcrew.supervision import supervise

log = logging.getLogger("railcrew")

File = str | os.PathLike[str]


def root(instance: Instance, **options: Any) -> RootResult:
    """Solve the linear relaxation. Options: `master`, `pricer`, `preset`, `threads` and `time_limit`."""
    return root_since(time.monotonic(), instance, Settings.of(options))


def solve(
    instance: Instance, *, start_from: Solution | File | None = None, out: File | None = None, **options: Any
) -> Result:
    """Find a cheap schedule and a proven bound. The options are those of `railcrew solve`, with underscores.

    `out` always holds the best solution so far. Ctrl-C and SIGTERM end the run with a result.
    """
    return solve_since(time.monotonic(), instance, Settings.of(options), start_from, out)


def root_since(began: float, instance: Instance, settings: Settings) -> RootResult:
    """`root`, on a clock that started at `began`."""
    budget = Budget(began, np.inf if settings.time_limit is None else settings.time_limit)
    run = Run(instance, settings, budget)
    supervise(run.bound_root, budget, run.progress)
    if run.root is None:
        return RootResult(None, False, budget.elapsed, uncoverable=run.uncoverable)
    network, master = run.incumbent.network, run.root.master
    duties = length = None
    if run.converged:
        duties = float(master.values.sum())
        length = float(master.duties.totals(network.duration) @ master.values) / max(duties, 1e-9)
    return RootResult(
        run.root.bound * network.cost_step, run.converged, budget.elapsed, run.root.rounds, duties, length
    )


def solve_since(
    began: float, instance: Instance, settings: Settings, start_from: Solution | File | None, out: File | None
) -> Result:
    """`solve`, on a clock that started at `began`."""
    if settings.method == "postprocessing" and start_from is None:
        raise InputError("postprocessing improves a solution: give one to start from")
    if out is not None and Path(out).is_dir():
        raise InputError("this is a folder; name a file for the solution", out)
    budget = Budget(began, settings.seconds)
    run = Run(instance, settings, budget, None if out is None else partial(write_solution, instance, path=out))
    incumbent, step = run.incumbent, run.incumbent.network.cost_step
    log.info(
        "%s: %s tasks, %s connections, %d depot(s); method %s, %d thread(s)",
        *(instance.name, f"{len(instance.tasks):,}", f"{len(instance.connections):,}", len(instance.depots)),
        *(settings.method, settings.thread_count),
    )
    if start_from is not None:
        incumbent.offer_solution(_starting_solution(instance, start_from))
    interrupted = supervise(run.solve, budget, run.progress)
    root_bound = run.root.bound if run.root and run.root.rounds else None
    incumbent.raise_bound(root_bound or 0.0)
    incumbent.close()
    status: Status = "infeasible" if run.uncoverable else "no_solution"
    if incumbent.solution is not None:
        status = "optimal" if incumbent.optimal else "feasible"
    elif run.root is None and not run.uncoverable and not interrupted:
        log.warning("The time ran out while the solver was being prepared. A first run compiles it; try again.")
    return Result(
        status,
        incumbent.solution,
        None if incumbent.solution is None else int(incumbent.cost) * step,
        None if run.uncoverable else incumbent.bound * step,
        budget.elapsed,
        root_bound=None if root_bound is None else root_bound * step,
        nodes=run.nodes,
        iterations=run.iterations,
        interrupted=interrupted,
        time_split={part: budget.split.get(part, 0.0) for part in ("master", "pricing", "branching", "heuristics")},
        trace=tuple(incumbent.trace),
        uncoverable=run.uncoverable,
    )


def _starting_solution(instance: Instance, given: Solution | File) -> Solution:
    solution, path = (given, None) if isinstance(given, Solution) else (read_solution(given), given)
    if not check(instance, solution).feasible:
        raise InputError("the solution to start from is not feasible; `railcrew check` says why", path)
    return solution


def compile_kernels() -> None:
    """Fill numba's cache, so that no later run spends its time limit on compiling."""
    random, count = np.random.default_rng(1), 120
    start, origin = np.sort(random.integers(360, 1200, count)) * 60, random.integers(0, 2, count)
    tasks = Tasks(np.arange(count), start, start + 60 * random.integers(20, 60, count), origin, 1 - origin)
    connections = connect(tasks, np.full(count, -1), (0, 1), ConnectionRules())
    shuttle = Instance("shuttle", "multi", {0: "A", 1: "B"}, (0, 1), tasks, connections)
    solve(shuttle, iterations=3, threads=1)
    solve(shuttle, method="branch-and-price", root_heuristic="none", node_limit=5, threads=1)
    solve(shuttle, method="restricted-master", pricer="labelling", enumerate_below=10, threads=1)
