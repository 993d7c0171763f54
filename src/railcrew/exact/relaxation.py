"""Solving a node's linear program, as accurately as the tree needs it."""

import os
from dataclasses import replace

import numpy as np

from railcrew.colgen.budget import Budget
from railcrew.colgen.loop import ColumnGeneration
from railcrew.colgen.network import Floats

T = lambda k, d: float(os.environ.get(k, d))
PENALTY_GROWTH = 4.0
VIOLATED = 1e-6
TOL, ROUNDS, EFF = T("TOL", 0.003), int(T("RND", 25)), int(T("EFF", 150))
REACH, STEADY, COUNT_OFF, SHARE = T("RE", 6), T("STD", 0.3), T("CO", 0.02), T("SH", 0)
STUCK, GROW, G0, MOST = T("STK", 0.7), T("GR", 2), T("G0", 0.1), T("MO", 0.15)
STAT = {"rounds": 0, "proofs": 0, "capped": 0, "loss": 0.0}


def flow_of(loop: ColumnGeneration) -> Floats:
    return loop.master.duties.flow(loop.master.values, loop.program.network.arc_count)


def solve_node(loop: ColumnGeneration, budget: Budget, cutoff: float) -> None:
    """Stops early once the bound passes `cutoff`. Penalties rise while a row prefers to pay them."""
    while True:
        if loop.master.exact:
            loop.solve(budget, 1e-9, cutoff=cutoff)
        else:
            _approach(loop, budget, cutoff)
        program = loop.program
        # At twice the cutoff, a row that is short by a whole duty prunes the node.
        if loop.bound > cutoff or budget.spent or program.count_penalty > 2 * cutoff or not _pays_penalty(loop):
            return
        loop.program = replace(
            program, penalty=PENALTY_GROWTH * program.penalty, count_penalty=PENALTY_GROWTH * program.count_penalty
        )


def _approach(loop: ColumnGeneration, budget: Budget, cutoff: float) -> None:
    master, program = loop.master, loop.program
    allowed, steering, earlier = TOL * program.dearest_duty, _CountSteering(), -np.inf
    for done in range(ROUNDS):
        loop.round(budget, EFF if done < 10 else 2 * EFF)
        STAT["rounds"] += 1
        if budget.spent:
            return
        within_reach = program.dual_objective(master.duals) + loop.least * master.values.sum() / REACH
        shortfall = steering.shortfall(loop)
        steady = abs(master.objective - earlier) <= allowed * STEADY and abs(shortfall) < COUNT_OFF
        earlier, closing = master.objective, master.objective > cutoff + 0.3
        wanted = cutoff if closing else master.objective - allowed - SHARE * (cutoff - master.objective if SHARE else 0)
        if (within_reach > wanted and (steady or closing)) or done == ROUNDS - 1:
            loop.prove(budget)
            STAT["proofs"] += 1
            if loop.bound > wanted:
                break
        steering.push(loop, shortfall)
    else:
        STAT["capped"] += 1
    STAT["loss"] += (master.objective - loop.bound) * (loop.bound <= cutoff)


class _CountSteering:
    """The number of duties can be so stiff that its dual must move a hundred times further than the master's push."""

    def __init__(self) -> None:
        self._gain = self._shortfall = 0.0

    @staticmethod
    def shortfall(loop: ColumnGeneration) -> float:
        program, count = loop.program, loop.master.values.sum()
        dual = loop.master.duals[program.count_row]
        wanted = min(max(count, program.fewest_duties), program.most_duties)
        return float((program.fewest_duties if dual > 0 else program.most_duties if dual < 0 else wanted) - count)

    def push(self, loop: ColumnGeneration, shortfall: float) -> None:
        program, duals = loop.program, loop.master.duals.copy()
        stuck = shortfall * self._shortfall > 0 and abs(shortfall) > max(STUCK * abs(self._shortfall), COUNT_OFF / 2)
        self._gain, self._shortfall = GROW * self._gain + G0 if stuck else 0.0, shortfall
        if stuck:
            row = program.count_row
            step = np.clip(self._gain * shortfall, -MOST, MOST) * program.dearest_duty
            least, most = program.dual_limits
            step = np.clip(duals[row] + step, least[row], most[row]) - duals[row]
            duals[:row] *= np.clip(1 - step * loop.master.values.sum() / max(duals[:row].sum(), 1e-9), 0.5, 2.0)
            duals[row] += step
            loop.master.duals = program.fitted(duals)


def _pays_penalty(loop: ColumnGeneration) -> bool:
    program, master = loop.program, loop.master
    if not master.exact:
        least, most = program.dual_limits
        return bool((np.abs(master.duals) > 0.999 * np.maximum(most, -least)).any())
    paid = master.objective - master.duties.totals(program.network.cost) @ master.values
    return bool(paid > VIOLATED * program.penalty)
