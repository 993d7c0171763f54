"""The oracle's instances have the properties that other tests rely on."""

import math
from dataclasses import replace

import oracle
import pytest


def drawn(single, multi):
    return [(seed, 1) for seed in single] + [(seed, 2) for seed in multi]


@pytest.mark.parametrize(("seed", "depots"), drawn(oracle.GAP_SEEDS, oracle.MULTI_GAP_SEEDS))
def test_gap_seeds_need_branching(seed, depots):
    instance = oracle.random_instance(seed, depots)
    assert oracle.lp_bound(instance) + 60 < oracle.optimum(instance) == oracle.optimum_with(instance)


@pytest.mark.parametrize(("seed", "depots"), drawn(oracle.TWICE_SEEDS, oracle.MULTI_TWICE_SEEDS))
def test_twice_seeds_need_a_connection_twice(seed, depots):
    instance = oracle.random_instance(seed, depots)
    assert oracle.optimum(instance) < oracle.optimum_with(instance, repeats=False)


@pytest.mark.parametrize("limit", ["max_duty_length", "max_without_break"])
def test_one_second_matters_at_the_limits(limit):
    instance = oracle.random_instance(0, at_limits=True)
    rules = [replace(instance.rules, **{limit: getattr(instance.rules, limit) + shift}) for shift in (-1, 0, 1)]
    tighter, same, looser = (len(oracle.all_duties(replace(instance, rules=each))) for each in rules)
    assert tighter < same < looser


def test_uncoverable_tasks_make_an_instance_infeasible():
    instance = oracle.random_instance(0, keep_uncoverable=True)
    assert oracle.uncoverable(instance)
    assert oracle.optimum(instance) == oracle.lp_bound(instance) == math.inf
