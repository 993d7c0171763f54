"""Branch and price: least value first, on either master."""

import logging
import math
import threading
from collections import deque
from concurrent.futures import Future, wait
from functools import cached_property

from railcrew.formats.proof_steps import Step
from railcrew.solver.colgen import ColumnGeneration
from railcrew.solver.core.budget import Budget
from railcrew.solver.core.incumbent import Incumbent
from railcrew.solver.heuristics.greedy import complete_greedily
from railcrew.solver.settings import Settings
from railcrew.solver.tree.checkpoint import Checkpoint, Snapshot
from railcrew.solver.tree.frontier import Frontier
from railcrew.solver.tree.memory import Memory
from railcrew.solver.tree.node import Node, WarmStart
from railcrew.solver.tree.notation import Notation
from railcrew.solver.tree.visit import Outcome, Site, Task
from railcrew.solver.tree.workers import Workers

log = logging.getLogger("railcrew")

TASKS_PER_THREAD = 4  # under way or done, so that no thread waits for a slow visit that was begun earlier
TIGHTEN_EVERY = 6  # visits: one goes to the node that holds the bound down, and the others by estimate
LOOK_SECONDS = 0.1  # between two looks at whether the run is told to stop


class Tree:
    """Grows from a solved root, which it leaves unchanged. `nodes` counts the root and every child, as it is made.

    Outcomes are taken over in the order in which their visits began, so the tree does not depend on the threads' pace.
    """

    def __init__(
        self, root: ColumnGeneration, incumbent: Incumbent, settings: Settings, checkpoint: Checkpoint | None = None
    ) -> None:
        self._root, self._incumbent, self._settings, self._checkpoint = root.copy(), incumbent, settings, checkpoint
        self._notation, self._lock = Notation(incumbent.network), threading.RLock()
        self._frontier, self._steps = Frontier(), list[Step]()
        self._visited: deque[Node] = deque()
        self._stuck: list[Node] = []
        self._pruned_at, incumbent.ceiling = math.inf, root.program.ceiling
        self._elsewhere = checkpoint.bound_elsewhere if checkpoint else math.inf
        self.nodes = self._last_restricted_master = self._last_dive = checkpoint.nodes if checkpoint else 1
        self._tasks, self._memory = 0, Memory()
        self.failure: str | None = None
        first = Node((), root.bound, root.bound_duals, WarmStart.of(root, 0.0, False, 0.0))
        for node in checkpoint.open_nodes() if checkpoint else [first]:
            better = node._replace(bound=first.bound, duals=first.duals) if node.bound < first.bound else node
            self._frontier.push(better if node.branches else better._replace(start=first.start))
        if checkpoint:
            checkpoint.follow(self._snapshot)

    @property
    def at_limit(self) -> bool:
        """Whether it can grow no further, be it for the node limit or since only nodes are left that HiGHS fails on."""
        return self.nodes >= (self._settings.node_limit or math.inf) or not (self._frontier or self._visited)

    @property
    def closed(self) -> bool:
        """Whether none of its nodes holds a solution that is cheaper than the incumbent."""
        return max(self._bound, self._incumbent.bound) > self._incumbent.cutoff

    def grow(self, budget: Budget, nodes: int | None = None) -> None:
        """Go on until the tree is closed, or the budget, so many more nodes or the node limit are spent."""
        settings, threads = self._settings, self._settings.thread_count
        last = min(math.inf if nodes is None else self.nodes + nodes, settings.node_limit or math.inf)
        if not self._incumbent.plan:  # only a finite cutoff can prune an infeasible node
            with budget.timing("heuristics"):
                self._incumbent.offer(complete_greedily(self._root))
        widest = TASKS_PER_THREAD * threads if threads > 1 and self._root.master.pace.lanes > 1 else 1
        outcomes: deque[Future[Outcome]] = deque()
        while True:
            self._take_stock()
            while len(outcomes) < min(widest, (last - self.nodes) / 2) and not budget.spent and (task := self._next()):
                alone = widest == 1 or not (self._frontier or outcomes)
                outcomes.append(self._workers.submit(task, budget, alone))
            if not outcomes:
                return
            while wait([outcomes[0]], LOOK_SECONDS).not_done:
                if budget.stop.is_set():
                    self.release()
            self._take_over(outcomes[0].result(), budget, min(len(outcomes), threads))
            outcomes.popleft()

    def release(self) -> None:
        """End the workers' processes."""
        if "_workers" in vars(self):
            self._workers.close()

    @cached_property
    def _workers(self) -> Workers:
        return Workers(Site(self._root, self._settings), self._settings.thread_count)

    @property
    def _bound(self) -> float:
        return min([self._frontier.bound, *(math.ceil(node.bound) for node in (*self._visited, *self._stuck))])

    def _take_stock(self) -> None:
        """Prune by the incumbent, which others may have improved, and report the bound."""
        with self._lock:
            if (cutoff := self._incumbent.cutoff) < self._pruned_at:
                pruned = self._frontier.prune(cutoff) + [node for node in self._stuck if node.bound > cutoff]
                self._stuck, self._pruned_at = [node for node in self._stuck if node.bound <= cutoff], cutoff
                self._note([self._notation.leaf(node, cutoff) for node in pruned])
            self._incumbent.raise_bound(min(self._bound, self._elsewhere))

    def _next(self) -> Task | None:
        with self._lock:
            if not self._frontier:
                return None
            self._tasks += 1
            self._visited.append(self._frontier.pop(by_bound=(tighten := self._tasks % TIGHTEN_EVERY == 0)))
        settings, nodes = self._settings, self.nodes
        restricted_master = 0 < settings.heuristic_every <= nodes - self._last_restricted_master
        dive = 0 < settings.dive_every <= nodes - self._last_dive
        self._last_restricted_master = nodes if restricted_master else self._last_restricted_master
        self._last_dive = nodes if dive else self._last_dive
        return Task(self._visited[-1], self._incumbent.cutoff, self._memory, tighten, dive, restricted_master)

    def _take_over(self, outcome: Outcome, budget: Budget, threads: int) -> None:
        for plan in outcome.plans:
            self._incumbent.offer(plan)
        self._memory = self._memory.after(outcome.findings)
        if outcome.failure and not self.failure:
            log.warning("%s. Such nodes stay open, and the tree goes on with the others.", outcome.failure)
        with self._lock:
            above, cutoff = self._visited.popleft().branches, self._incumbent.cutoff
            self._note(outcome.steps)
            for node in outcome.open:
                node = node._replace(branches=above + node.branches[len(above) :])  # shared, also after pickling
                if node.bound > cutoff:
                    self._note([self._notation.leaf(node, cutoff)])
                else:
                    (self._stuck.append if outcome.failure else self._frontier.push)(node)
            self.nodes, self.failure = self.nodes + outcome.children, self.failure or outcome.failure
        for component, seconds in outcome.time_split.items():
            budget.split[component] += seconds / threads

    def _note(self, steps: list[Step]) -> None:
        if self._checkpoint:
            self._steps += steps

    def _snapshot(self) -> Snapshot:
        """Safe from any thread. Nodes that are being visited are still open."""
        with self._lock:
            self._take_stock()
            steps, self._steps = self._steps, []
            return Snapshot(steps, [*self._frontier, *self._visited, *self._stuck], self.nodes)
