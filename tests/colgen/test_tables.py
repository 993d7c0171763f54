"""The table pricer against brute force, and against labelling on a real instance."""

import numpy as np
import oracle
import pytest
from pricing_cases import VARIETIES, as_tuples, cases

import railcrew
from railcrew.colgen.choosing import pricer_for
from railcrew.colgen.labelling import LabellingPricer
from railcrew.colgen.network import Network
from railcrew.colgen.table_layout import fits_tables
from railcrew.colgen.tables import TablePricer

ON_CLOCK = {
    name: options
    for name, options in VARIETIES.items()
    if all(fits_tables(Network.of(oracle.random_instance(seed, **options))) for seed in range(12))
}
on_clock = pytest.mark.parametrize("options", ON_CLOCK.values(), ids=ON_CLOCK)


def test_the_usual_instances_fit_the_tables():
    assert {"plain", "three-depots", "odd-times", "at-limits", "other-rules", "uncoverable"} <= set(ON_CLOCK)


@on_clock
def test_price_finds_a_best_duty_and_never_overstates(options):
    for network, weights, truth in cases(options):
        least, duties = TablePricer(network).price(weights, 50)
        costs, best = [truth[path] for path in as_tuples(duties)], min([0, *truth.values()])
        assert best - 0.01 <= least <= best + 1e-9
        assert [*costs, 0][0] == pytest.approx(best, abs=0.01)
        assert all(cost < 0.01 for cost in costs)


@on_clock
def test_through_is_the_best_duty_on_each_arc(options):
    for network, weights, truth in cases(options):
        expected = np.full(network.arc_count, np.inf)
        for path, cost in truth.items():
            np.minimum.at(expected, list(path), cost)
        through = TablePricer(network).through(weights)
        assert through == pytest.approx(expected, abs=0.01)
        assert (through <= expected + 1e-9).all()


@pytest.mark.parametrize("options", [o for name, o in VARIETIES.items() if name not in ON_CLOCK])
def test_other_instances_get_labelling_or_a_clear_refusal(options):
    networks = (Network.of(oracle.random_instance(seed, **options)) for seed in range(12))
    network = next(network for network in networks if not fits_tables(network))
    assert isinstance(pricer_for(network), LabellingPricer)
    with pytest.raises(railcrew.InputError, match="use the labelling pricer"):
        pricer_for(network, "tables")


@pytest.mark.parametrize("variant", ["single", "multi"])
@pytest.mark.parametrize("share", [1.0, 0.6])
def test_both_pricers_agree_where_tables_span_many_blocks(library, variant, share):
    network, random = (
        Network.of(railcrew.read_instance(library / "instances/s9_t773", variant)),
        np.random.default_rng(1),
    )
    duals = np.append((network.end - network.start) * random.uniform(0, 0.1, network.task_count), 0)
    weights, allowed = network.cost - duals[network.head], random.random(network.arc_count) < share
    links = TablePricer(network).links
    tables = TablePricer(network, links.take(allowed[links.arc]))
    expected = LabellingPricer(network).through(np.where(allowed, weights, np.inf))
    assert tables.through(weights) == pytest.approx(expected, abs=0.01)
    assert tables.price(weights, 100).duties.totals(weights)[0] == pytest.approx(expected.min(), abs=0.01)
