"""An instance that can be checked on paper: four tasks and up to two depots, written as the library's files."""

import railcrew

FILES = {
    "stations.txt": "0 Den Haag\n1 Zürich HB\n2 Gouda\n",
    "crewbases_single_depot.txt": "0 Den Haag\n",
    "crewbases_multi_depot.txt": "0 Den Haag\n1 Zürich HB\n",
    "tasks.txt": """\
10 72000 75600 0 1 3600
11 79200 82800 1 0 3600
12 79500 83100 1 2 3600
13 83220 90600 2 0 7380
""",
    "connections_single_depot.txt": """\
0 SOURCE 0 10 -1 -1 3600 32400
1 CONNECTION 10 11 300 5100 7200 7200
2 CONNECTION 10 12 300 5400 7500 7500
3 CONNECTION 12 13 -1 -1 7500 7500
4 SINK 11 0 -1 -1 0 0
5 SINK 13 0 -1 -1 0 0
""",
}
FILES["connections_multi_depot.txt"] = (
    FILES["connections_single_depot.txt"] + "6 SOURCE 1 11 -1 -1 3600 32400\n7 SINK 10 1 -1 -1 0 0\n"
)
SHORT_DUTY, LONG_DUTY = (0, 1, 4), (0, 2, 3, 5)
SOLUTION = railcrew.Solution((SHORT_DUTY, LONG_DUTY))
COST = 39_600 + 47_400


def write_folder(folder, changes=None):
    """The files, with the solution in solution.txt. `changes` gives other contents by name, and None for no file."""
    folder.mkdir(exist_ok=True)
    for name, content in (FILES | {"solution.txt": "0 1 4\n0 2 3 5\n"} | (changes or {})).items():
        if content is not None:
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def changed(name, old, new):
    assert old in FILES[name]
    return {name: FILES[name].replace(old, new, 1)}


def contents(instance):
    """Everything but the name, in a form that compares by value."""
    columns = [column.tolist() for table in (instance.tasks, instance.connections) for column in vars(table).values()]
    return instance.variant, dict(instance.stations), instance.depots, instance.rules, columns
