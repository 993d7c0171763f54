from dataclasses import replace

import numpy as np
import pytest

from railcrew.generator.demand import gravity_demand
from railcrew.generator.infrastructure import Infrastructure
from railcrew.generator.parameters import Parameters

# Three large stations in a row at 0, 50 and 130, and a small one at 10.
ROW = Infrastructure(np.array([[0.0, 0], [50, 0], [130, 0], [10, 0]]), 3, ((0, 3), (1, 3), (1, 2)))
POPULATIONS = np.array([1, 0.5, 0.8, 0.2])


def test_gravity_on_a_worked_example():
    attraction = {(0, 1): 0.5 / 50, (1, 2): 0.4 / 80, (0, 3): 0.2 / 10, (1, 3): 0.1 / 40}
    expected = {pair: value * 2.5 / (2 * 0.0375) for pair, value in attraction.items()}
    assert gravity_demand(ROW, POPULATIONS, Parameters()) == pytest.approx(expected)


def test_faint_pairs_go_and_the_others_keep_their_demand():
    everyone = gravity_demand(ROW, POPULATIONS, Parameters())
    del everyone[1, 3]
    assert gravity_demand(ROW, POPULATIONS, replace(Parameters(), min_demand=0.1)) == everyone


def test_populations_are_in_their_ranges(steps):
    large, small = np.split(steps.populations, [steps.stations])
    assert ((large >= 0.5) & (large <= 1)).all()
    assert ((small >= 0.05) & (small <= 0.25)).all()
