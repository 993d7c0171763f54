"""One run of the solver: the steps of each method, and the state that they leave."""

import logging
from collections.abc import Callable

from railcrew.colgen.budget import Budget
from railcrew.colgen.choosing import root_loop
from railcrew.colgen.coverage import uncoverable_in
from railcrew.colgen.loop import ColumnGeneration
from railcrew.colgen.network import Network
from railcrew.heuristics.diving import dive_with_backtracking
from railcrew.heuristics.greedy import complete_greedily
from railcrew.heuristics.incumbent import Incumbent
from railcrew.heuristics.postprocessing import PAPER_ITERATIONS, postprocess
from railcrew.problem.instance import Instance
from railcrew.problem.solution import Solution
from railcrew.settings import Settings

log = logging.getLogger("railcrew")

ROOT_SHARE = 0.3  # of the time limit, at most, when a solution must follow


class Run:
    """Its fields can be read at any moment, from any thread."""

    def __init__(
        self, instance: Instance, settings: Settings, budget: Budget, save: Callable[[Solution], None] | None = None
    ) -> None:
        self.settings, self.budget = settings, budget
        self.incumbent = Incumbent(Network.of(instance), budget, save)
        self.uncoverable: dict[int, str] = {}
        self.root: ColumnGeneration | None = None
        self.converged = False
        self.iterations = 0
        self.nodes = 0

    def progress(self) -> str:
        if self.root is None or self.root.rounds == 0:
            return f"{self.budget.elapsed:7.1f} s  preparing (the first run also compiles the solver)"
        self.incumbent.raise_bound(self.root.bound)
        return self.incumbent.summary() + (f"  {self.nodes:,} nodes" if self.nodes else "")

    def bound_root(self) -> None:
        if root := self._prepare():
            self.converged = root.solve(self.budget)

    def solve(self) -> None:
        settings, budget, incumbent = self.settings, self.budget, self.incumbent
        if not (root := self._prepare()):
            return
        if settings.method == "mcf":
            self._flow_model(root)
            return
        if incumbent.solution is None and settings.method != "restricted-master":
            incumbent.offer(complete_greedily(root))
        early = budget.part(ROOT_SHARE * budget.remaining) if settings.method in ("auto", "dive") else budget.part()
        self.converged = root.solve(early)
        budget.split.update(early.split)
        incumbent.raise_bound(root.bound)
        log.info("  %s  root solved in %d rounds", incumbent.summary(), root.rounds)
        if settings.method != "branch-and-price":
            with budget.timing("heuristics"):
                self._heuristic(root, settings.method, budget.part())

    def _prepare(self) -> ColumnGeneration | None:
        network, settings = self.incumbent.network, self.settings
        self.uncoverable = uncoverable_in(network)
        if not self.uncoverable:
            self.root = root_loop(network, settings.master, settings.pricer, settings.thread_count)
        return self.root

    def _heuristic(self, root: ColumnGeneration, name: str, budget: Budget) -> None:
        settings, incumbent = self.settings, self.incumbent
        if name == "restricted-master":
            from railcrew.heuristics.restricted_master import restricted_master

            threshold = settings.enumerate_below / incumbent.network.cost_step
            restricted_master(root.program, root, budget, incumbent.offer, incumbent.cutoff, threshold)
        elif name == "postprocessing":
            count = PAPER_ITERATIONS if settings.iterations is None else settings.iterations
            self.iterations = postprocess(
                root, incumbent, budget, settings.fixing_rule, settings.fixed_fraction, count, settings.seed
            )
        else:
            dive_with_backtracking(root, budget, incumbent.offer, settings.max_depth, settings.max_discrepancy)

    def _flow_model(self, root: ColumnGeneration) -> None:
        raise NotImplementedError
