"""The names of the files in an instance's folder."""

TASKS = "tasks.txt"
STATIONS = "stations.txt"
CONNECTIONS = {"single": "connections_single_depot.txt", "multi": "connections_multi_depot.txt"}
DEPOTS = {"single": "crewbases_single_depot.txt", "multi": "crewbases_multi_depot.txt"}
EARLIER_CONNECTIONS = "connections.txt"
EARLIER_DEPOTS = "crewBases.txt"
RULES = "rules.json"
DETAILS = "details.json"

INSTANCE_FILES = (
    TASKS,
    STATIONS,
    *CONNECTIONS.values(),
    *DEPOTS.values(),
    EARLIER_CONNECTIONS,
    EARLIER_DEPOTS,
    RULES,
    DETAILS,
    "tracks.txt",
    "geoStations.txt",
)
