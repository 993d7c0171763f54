"""A generated instance's folder: the library's eight files, and a record of how to generate it again."""

import json
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any, NamedTuple

from railcrew.formats.library import write_instance
from railcrew.formats.text import PathLike, atomic_folder, write_atomically
from railcrew.generator.infrastructure import Floats, Infrastructure
from railcrew.generator.tasks import TaskNetwork

PLACES, TRACKS, RECORD = "geoStations.txt", "tracks.txt", "generator.json"
RECORD_VERSION = 1


class NetworkMap(NamedTuple):
    """What the two files for drawing hold."""

    infrastructure: Infrastructure
    populations: Floats


def write_generated(folder: PathLike, network_map: NetworkMap, network: TaskNetwork, origin: Mapping[str, Any]) -> None:
    """`origin` holds the arguments that led to this instance, besides the parameters."""
    infrastructure, populations = network_map
    places = (
        f"{station} {name} {x:.4f} {y:.4f} {population:.4f} {str(station < infrastructure.large_count).lower()}\n"
        for station, (name, (x, y), population) in enumerate(
            zip(infrastructure.names, infrastructure.coordinates, populations, strict=True)
        )
    )
    tracks = (
        f"{one_end} {other_end} {infrastructure.graph.edges[track]['minutes']}\n"
        for track in infrastructure.tracks
        for one_end, other_end in (track, track[::-1])
    )
    single = network.instance("single")
    record = {
        "version": RECORD_VERSION,
        "name": single.name,
        **origin,
        "parameters": network.parameters.to_dict(),
        "software": {package: version(package) for package in ("railcrew", "highspy", "networkx", "numpy", "pyomo")},
    }
    with atomic_folder(folder) as draft:
        write_instance(single, draft)
        write_instance(network.instance("multi"), draft)
        write_atomically(draft / PLACES, places)
        write_atomically(draft / TRACKS, tracks)
        write_atomically(draft / RECORD, json.dumps(record, indent=2) + "\n")
