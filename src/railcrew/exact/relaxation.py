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
TOL, ROUNDS, EFF = T("TOL", 0.003), int(T("RND", 25)), int(T("EFF", 100))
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
    allowed = TOL * program.dearest_duty
    for done in range(ROUNDS):
        loop.round(budget, EFF if done < 10 else 2 * EFF)
        STAT["rounds"] += 1
        within_reach = program.dual_objective(master.duals) + loop.least * master.values.sum() / 6
        steady = master.error <= allowed
        if budget.spent:
            return
        if within_reach > cutoff or (steady and master.objective - within_reach <= allowed) or done == ROUNDS - 1:
            loop.prove(budget)
            STAT["proofs"] += 1
            if loop.bound > cutoff:
                return
            if steady and master.objective - loop.bound <= allowed and master.objective < cutoff + 0.3:
                break
    else:
        STAT["capped"] += 1
    STAT["loss"] += master.objective - loop.bound


def _pays_penalty(loop: ColumnGeneration) -> bool:
    program, master = loop.program, loop.master
    at_cap = np.abs(master.duals) >= 0.999 * program.penalty
    at_cap[program.count_row] = abs(master.duals[program.count_row]) >= 0.999 * program.count_penalty
    if not master.exact:
        return bool(at_cap.any())
    paid = master.objective - master.duties.totals(program.network.cost) @ master.values
    return bool(paid > VIOLATED * program.penalty)
