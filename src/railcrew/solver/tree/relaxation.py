"""Solving a node's linear program, as accurately as the tree needs it.

An iterative master's estimate settles within a few rounds, and its proven bound only in many. So a node that is to be
branched on gets a rough bound, or none, and only one that can be pruned gets what it takes.
"""

import math
from typing import NamedTuple

import numpy as np

from railcrew.solver.colgen import ColumnGeneration
from railcrew.solver.core.arrays import Floats
from railcrew.solver.core.budget import Budget
from railcrew.solver.masters.first_order.steering import COUNT_ERROR, count_shortfall
from railcrew.solver.pricing.protocol import Pricer, Survey, duties_to_price
from railcrew.solver.root import PENALTY_GROWTH
from railcrew.solver.tree.mending import mended

EXACT = 1e-11
NEAR, NEAR_ARCS = 0.05, 12  # a reduced cost, times the scale, that a branch may make up; and at most so many per task
STEPS, SHORT_ROUNDS, FEWEST_ROUNDS = 80, 14, 3  # of an iterative master; later rounds take twice the steps
# How far a bound may stay below the node's value: a share of the gap to the cutoff, within these times the scale,
# or else a share of the rise over the bound that it had.
GAP_SHARE, FINEST, COARSEST, RISE_SHARE = 0.3, 0.0012, 0.006, 0.35
PATIENT_ROUNDS = 5  # after these, a value that is within the finest tolerance of the cutoff is cheaper to branch on
LOSS = 0.15  # a proof loses about the last least reduced cost on this share of the duties
RECENCY = 7  # the power by which later rounds weigh more in the mean duals
PAUSE = 2  # rounds after a proof that fell short


class Aim(NamedTuple):
    known: float  # the bound that the node has already
    cutoff: float
    closing: bool  # whether that bound will do unless the node can be pruned; it is then next in turn
    most_loss: float = math.inf  # between its value and its bound


def near_pricer(loop: ColumnGeneration) -> Pricer:
    """For the duties that the node or its children are likely to need. Its results prove nothing."""
    if not (loop.master.pace.proves_apart and loop.pricer.gains_from_focus(0)):
        return loop.pricer
    return _near(loop, loop.surveyed(loop.pricer, loop.program.fitted(loop.master.duals)))


def solve_node(loop: ColumnGeneration, near: Pricer, budget: Budget, aim: Aim) -> bool:
    """Run until the bound is near enough to the node's value or above `cutoff`; False if stopped.

    Penalties rise while a row prefers to pay them. At twice the cutoff, a row that is a duty short prunes the node.
    """
    approach, cutoff = _Approach(loop, near, budget), aim.cutoff
    while True:
        rounds = loop.master.pace.node_rounds
        solved = loop.solve(budget, EXACT, cutoff=cutoff) if rounds is None else approach.run(rounds, aim)
        if loop.bound > cutoff or budget.spent:
            return loop.bound > cutoff
        program = loop.program
        if min(program.penalty, program.limit_penalty) > 2 * cutoff or not loop.master.pays_penalty(program):
            return solved
        loop.program = program.with_penalties(PENALTY_GROWTH)


class _Approach:
    def __init__(self, loop: ColumnGeneration, near: Pricer, budget: Budget) -> None:
        self._loop, self._near, self._budget = loop, near, budget

    def run(self, rounds: int, aim: Aim) -> bool:
        loop, master, program = self._loop, self._loop.master, self._loop.program
        mean, next_proof, scale = np.zeros(len(program.rows.lower)), 0, program.scale
        self._price()  # without, the duals would stray further in the first round
        for done in range(1, rounds + 1):
            least = self._round(STEPS if done <= SHORT_ROUNDS else 2 * STEPS)
            if self._budget.spent:
                break
            mean += (master.duals - mean) * (RECENCY / (done + RECENCY - 1))  # each round leaves other duties negative
            value, count = master.objective, float(master.values.sum())
            gap, finest = aim.cutoff - value, FINEST * scale
            pruning = gap < (0 if done < PATIENT_ROUNDS else -finest)
            allowed = max(min(max(GAP_SHARE * gap, finest), COARSEST * scale), RISE_SHARE * (value - aim.known))
            allowed = min(allowed, aim.most_loss)
            steady = done >= FEWEST_ROUNDS and master.drift <= min(max(finest, GAP_SHARE * gap), allowed / 2)
            steady &= abs(count_shortfall(program, count, master.duals)) < COUNT_ERROR
            if steady and aim.closing and not pruning and (gap > finest or done >= PATIENT_ROUNDS):
                return True
            wanted = aim.cutoff if pruning else value - allowed
            promising = program.dual_objective(mean) + LOSS * least * count > wanted
            if (promising and done >= next_proof and (steady or pruning)) or done == rounds:
                with self._budget.timing("pricing"):
                    self._prove(program.fitted(mean), wanted, last=done == rounds)
                if loop.bound > wanted:
                    return True
                next_proof = done + PAUSE
            master.steer(program)
        return False

    def _round(self, steps: int) -> float:
        loop, program = self._loop, self._loop.program
        with self._budget.timing("master"):
            loop.master.solve(program, loop.pending, steps, self._budget)
        return self._price()

    def _price(self) -> float:
        loop, program = self._loop, self._loop.program
        with self._budget.timing("pricing"):
            weights = program.weights(program.fitted(loop.master.duals), self._near.arcs)
            least, loop.pending = self._near.price(weights, duties_to_price(program.open_tasks))
        return least

    def _prove(self, duals: Floats, wanted: float, last: bool) -> None:
        """On the duties at hand first, then on the near ones, and on all, each only while that may still be enough."""
        loop, program = self._loop, self._loop.program
        duals = mended(program, loop.master.duties.joined(loop.pending), duals)
        if program.dual_objective(duals) > wanted or last:
            duals = self._lowered(duals, loop.surveyed(self._near, duals))
        if program.dual_objective(duals) > wanted or last:
            self._record(duals)
            if loop.bound <= wanted and self._near is not loop.pricer:
                survey = loop.surveyed(loop.pricer, duals)
                self._record(self._lowered(duals, survey))
                if loop.bound <= wanted:
                    self._near = _near(loop, survey)

    def _lowered(self, duals: Floats, survey: Survey) -> Floats:
        """In single precision, which halves a checkpoint."""
        return self._loop.lowered(duals, survey).astype(np.float32).astype(np.float64)

    def _record(self, duals: Floats) -> None:
        loop, program = self._loop, self._loop.program
        least, missed = loop.pricer.price(program.weights(duals), duties_to_price(program.open_tasks))
        loop.pending = loop.pending.joined(missed)
        if (bound := program.bound(duals, least)) > loop.bound:
            loop.bound, loop.bound_duals = bound, duals


def _near(loop: ColumnGeneration, survey: Survey) -> Pricer:
    last = min(NEAR_ARCS * loop.program.open_tasks, len(survey.through) - 1)
    return survey.within(min(NEAR * loop.program.scale, float(np.partition(survey.through, last)[last])))
