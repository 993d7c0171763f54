"""Fixing by reduced cost, against brute force."""

import numpy as np
import oracle
import pytest

from railcrew.solver.core.budget import Budget
from railcrew.solver.core.network import Network
from railcrew.solver.root import root_loop
from railcrew.solver.tree.fixing import Fixing


@pytest.mark.parametrize("seed", oracle.GAP_SEEDS[:4])
@pytest.mark.parametrize("overpaid", [1.0, 1.02, 1.1])
def test_an_optimal_schedule_survives_duals_that_leave_duties_negative(seed, overpaid, monkeypatch):
    """One duty of a schedule may exceed the gap by as much as its other duties fall below zero."""
    monkeypatch.setattr("railcrew.solver.tree.fixing.WORTH_REMOVING", 0.0)
    instance = oracle.random_instance(seed)
    network = Network.of(instance)
    loop = root_loop(network)
    loop.solve(Budget())
    loop.bound_duals = overpaid * loop.bound_duals
    best = [network.path_of(duty.indices) for duty in oracle.best_duties(instance)]

    fixing = Fixing(loop, oracle.optimum(instance) / network.cost_step)
    fixing.remove()

    assert np.isfinite(loop.program.cost[np.concatenate(best)]).all()
    assert {tuple(path) for path in best} <= {tuple(path) for path in fixing.duties(10**6).paths()}
    assert overpaid > 1 or np.isinf(loop.program.cost).any()
