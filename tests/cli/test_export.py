import pytest
from two_depots import FILES, write_folder

from railcrew.cli import main

ONLY_MULTI = {
    "connections_multi_depot.txt": FILES["connections_multi_depot.txt"].replace("4 SINK", "8 SINK"),
    "solution.txt": "0 1 8\n0 2 3 5\n",
}


@pytest.mark.parametrize(
    ("changes", "options", "code", "message"),
    [
        ({}, ["--out", "new/DUTIES.CSV"], 0, "Wrote"),
        (ONLY_MULTI, ["--out", "duties.csv"], 0, "Wrote"),
        ({"connections_single_depot.txt": None}, ["--out", "duties.csv"], 0, "Wrote"),
        (ONLY_MULTI, ["--out", "duties.csv", "--variant", "single"], 1, "unknown connection 8"),
        ({"solution.txt": "0 1 4"}, ["--out", "duties.csv"], 1, "task 12 is not covered"),
        ({"connections_single_depot.txt": "0 SOURCE"}, ["--out", "duties.csv"], 2, "line 1: expected 8 fields"),
        ({"tasks.txt": None}, ["--out", "duties.csv"], 2, "tasks.txt: no such file"),
        ({}, ["--out", "duties.docx"], 2, "must end in one of .csv, .xlsx"),
    ],
)
def test_a_file_is_written_exactly_when_all_is_well(tmp_path, monkeypatch, capsys, changes, options, code, message):
    monkeypatch.chdir(write_folder(tmp_path, changes))
    assert main(["export", ".", "solution.txt", *options]) == code
    assert message in capsys.readouterr().err
    assert (tmp_path / options[1]).exists() == (code == 0)


def test_the_solution_is_not_overwritten(tmp_path, monkeypatch):
    monkeypatch.chdir(write_folder(tmp_path, {"plan.csv": "0,1,4\n0,2,3,5\n"}))
    assert main(["export", ".", "plan.csv", "--out", "./plan.csv"]) == 2
    assert (tmp_path / "plan.csv").read_text() == "0,1,4\n0,2,3,5\n"
