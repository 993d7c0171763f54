import json
import os
import subprocess
import sys

import pytest

import railcrew
from railcrew.cli import main


def test_another_process_writes_the_same_files(tmp_path):
    command = [sys.executable, "-m", "railcrew", "generate", "--stations", "8", "--seed", "3", "--json"]
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    run = subprocess.run([*command, "--out", tmp_path / "a"], env=environment, capture_output=True, check=True)
    instance = railcrew.generate(8, 3, tmp_path / "b")
    assert json.loads(run.stdout)["name"] == instance.name == f"s8_t{len(instance.tasks)}"
    for file in (tmp_path / "b").iterdir():
        assert (tmp_path / "a" / file.name).read_bytes() == file.read_bytes()


def test_a_group_and_a_parameter(tmp_path, capsys):
    assert main(["generate", "--group", "tiny", "--set", "day_start=480", "--out", str(tmp_path)]) == 0
    assert "(tiny)" in capsys.readouterr().out
    assert 8 * 3600 <= railcrew.read_instance(tmp_path).tasks.start.min() < 9 * 3600


@pytest.mark.parametrize(
    ("words", "message"),
    [([], "give --stations"), (["--stations", "0"], "at least 2"), (["--stations", "3", "--set", "seed=2"], "unknown")],
)
def test_bad_usage_exits_with_two(tmp_path, capsys, words, message):
    assert main(["generate", *words, "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
