"""The first-order master: PDHG on a small pool, warm-started and restarted at every round."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from railcrew.solver.core.arrays import HUGE, Floats
from railcrew.solver.core.budget import Budget
from railcrew.solver.core.duties import Duties
from railcrew.solver.core.program import FlowConstraint, Program
from railcrew.solver.kernels.lanes import LANES
from railcrew.solver.masters.first_order.pdhg import Effort
from railcrew.solver.masters.first_order.probing import LaneProbe
from railcrew.solver.masters.first_order.rounds import Point, Round, improve
from railcrew.solver.masters.first_order.runs import chain_order
from railcrew.solver.masters.first_order.steering import Insistence, count_shortfall, push_count
from railcrew.solver.masters.protocol import Master, Pace

DUTIES_PER_ROW, RESUMED_PER_ROW = 1.5, 1.7  # in the pool; a node of the tree needs more to keep its duals in place
PRIMAL_WEIGHT = 0.06  # times the scale
# The first duals: this multiple of the scale for a task that fills a duty, and pro rata up to a share of one.
PER_LENGTH, LEAST_SHARE, LONGEST_SHARE = 1.4, 0.002, 0.7
# Tasks that follow each other on a train share their duties, so a small pool leaves their duals free to swing, and
# pricing then chases the swings. The first rounds therefore hold the duals back. The trust starts at this share of a
# mean dual, and grows with each round.
FIRST_TRUST, TRUST_GROWTH = 0.22, 1.16
CHAINING_ROUNDS = (2, 6, 16, 48)  # in which the rows are ordered anew
AT_CAP = 0.999  # of a penalty


class FirstOrderMaster:
    """Its duals stay central, so they need no smoothing; its values are central too, and only nearly feasible."""

    pace = Pace(
        proves_apart=True,
        whole=0.02,
        nearly_one=0.95,
        fractional_first=False,
        dive_rounds=range(2, 9),
        node_rounds=25,
        lanes=LANES,
        semi_strong=100,
        full_strong=(50, 50, 60),
        heats=2,  # before any pricing, gains tell less than the shortlist does
    )
    settled = False

    def __init__(self, program: Program) -> None:
        network = program.network
        share = (network.end - network.start) / network.instance.rules.max_duty_length
        worth = program.scale * PER_LENGTH * share.clip(LEAST_SHARE, LONGEST_SHARE)
        self.duals, self._trust = program.fitted(worth), FIRST_TRUST * float(worth.mean())
        self.duties, self.values = Duties.of([]), np.empty(0)
        self.objective = self.error = self.drift = np.inf
        self.order, self._rounds = np.arange(network.task_count, dtype=np.int32), 0
        self._insistence, self._per_row = Insistence(), DUTIES_PER_ROW

    @property
    def bytes(self) -> int:
        return sum(array.nbytes for array in (*self.duties, self.values, self.duals))

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin._insistence = Insistence()
        return twin

    def solve(self, program: Program, new: Duties, effort: int, budget: Budget) -> None:
        point, earlier = Point(self.duties, self.values, program.fitted(self.duals)), self.objective
        self._rounds += 1
        if self._rounds in CHAINING_ROUNDS:
            self.order = chain_order(program.network, self.duties.joined(new))
        capacity = int(self._per_row * (program.open_tasks + len(program.constraints)))
        steps = Effort(PRIMAL_WEIGHT * program.scale, self._trust, effort)
        work = Round(program.arc_rows, program.rows, self.order, capacity, program.scale, steps)
        self._trust = min(TRUST_GROWTH * self._trust, HUGE)
        (self.duties, self.values, self.duals), (self.objective, self.error, _) = improve(point, new, work)
        self.drift = abs(self.objective - earlier)

    def steer(self, program: Program) -> None:
        count = float(self.values.sum())
        self._insistence = self._insistence.after(count_shortfall(program, count, self.duals))
        if self._insistence.gain:
            self.duals = self.duals.copy()
            push_count(self.duals, program.rows, count, self._insistence.gain * program.scale)

    def pays_penalty(self, program: Program) -> bool:
        return bool((np.abs(self.duals) > AT_CAP * np.maximum(program.rows.most_dual, -program.rows.least_dual)).any())

    def probe(self, program: Program, rows: Sequence[FlowConstraint]) -> LaneProbe:
        return LaneProbe(program, self, rows)

    def at_vertex(self, program: Program) -> Master:
        from railcrew.solver.masters.simplex import SimplexMaster  # the fast path never loads HiGHS

        return SimplexMaster(program, self.duties)

    def resumed(self, duties: Duties, values: Floats, duals: Floats) -> Self:
        twin = self.copy()
        twin.duties, twin.values, twin.duals, twin._per_row = duties, values, duals, RESUMED_PER_ROW
        return twin
