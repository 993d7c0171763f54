from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from railcrew.generator.infrastructure import build_infrastructure
from railcrew.generator.parameters import Parameters


def build(stations, seed, **parameters):
    return build_infrastructure(stations, Parameters(**parameters), np.random.default_rng(seed))


def cross(points, track, other):
    """By solving for the point where the two lines meet."""
    (a, b), (c, d) = points[list(track)], points[list(other)]
    directions = np.column_stack([b - a, c - d])
    if set(track) & set(other) or abs(np.linalg.det(directions)) < 1e-9:
        return False
    return all(0 <= share <= 1 for share in np.linalg.solve(directions, c - a))


def total_travel(network, tracks):
    graph = nx.Graph([(*track, {"weight": network.distances[track]}) for track in tracks])
    return nx.wiener_index(graph, "weight")


@pytest.mark.parametrize("seed", range(8))
def test_tracks_join_all_stations_and_do_not_cross(seed):
    network = build(14, seed, shortcuts_per_station=1)
    assert len(network.graph) == 28
    assert nx.is_connected(network.graph)
    assert not any(cross(network.coordinates, *pair) for pair in combinations(network.tracks, 2))


@pytest.mark.parametrize("seed", range(5))
def test_stations_keep_their_distances(seed):
    network = build(12, seed)
    assert ((network.coordinates >= 0) & (network.coordinates <= 500)).all()
    for station in range(1, 24):
        least, most = (10, 50) if station < 12 else (5, 15)
        assert least <= network.distances[station, :station].min() <= most


def test_small_stations_lie_on_the_tracks_between_large_ones():
    network, bare = build(12, 1), build(12, 1, small_per_station=0)
    assert all(network.graph.degree[small] == 2 for small in range(12, 24))
    lengths = [sum(one.distances[track] for track in one.tracks) for one in (network, bare)]
    assert lengths[0] == pytest.approx(lengths[1])


@pytest.mark.parametrize("seed", range(5))
def test_a_shortcut_is_the_best_one_that_crosses_nothing(seed):
    tree = build(8, seed, shortcuts_per_station=0, small_per_station=0)
    assert nx.is_tree(tree.graph)
    allowed = [
        pair
        for pair in combinations(range(8), 2)
        if not any(cross(tree.coordinates, pair, track) for track in tree.tracks)
    ]
    best = min(allowed, key=lambda pair: total_travel(tree, [*tree.tracks, pair]))
    assert set(build(8, seed, shortcuts_per_station=1 / 8, small_per_station=0).tracks) == {*tree.tracks, best}


def test_names_go_on_after_z():
    names = build(28, 1).names
    assert names[25:30] == ["Z", "AA", "AB", "a", "b"]
