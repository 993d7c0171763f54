"""`railcrew root` and `railcrew solve` as users call them."""

import json
import signal
import subprocess
import sys

import oracle
import pytest

import railcrew
from railcrew.cli import main


@pytest.fixture
def folder(tmp_path):
    railcrew.write_instance(oracle.random_instance(oracle.GAP_SEEDS[0]), tmp_path / "small")
    return tmp_path / "small"


def answer(capsys, *words, code=0):
    assert main([*map(str, words), "--json"]) == code
    return json.loads(capsys.readouterr().out)


def test_root_prints_one_object(capsys, folder):
    truth = oracle.lp_bound(railcrew.read_instance(folder))
    assert answer(capsys, "root", folder)["lower_bound"] == pytest.approx(truth, rel=2e-5)


@pytest.mark.parametrize("method", ["auto", "branch-and-price", "mcf"])
def test_exact_methods_stop_at_the_optimum_and_write_it(capsys, folder, tmp_path, method):
    result = answer(capsys, "solve", folder, "--method", method, "--out", tmp_path / "best.txt")
    truth = oracle.optimum(railcrew.read_instance(folder))
    assert (result["status"], result["cost"], result["lower_bound"], result["gap"]) == ("optimal", truth, truth, 0)
    assert (result["trace"][-1]["cost"], result["trace"][-1]["lower_bound"]) == (truth, truth)
    assert answer(capsys, "check", folder, tmp_path / "best.txt")["cost"] == truth


def test_a_start_is_never_made_worse_even_without_time(capsys, folder, tmp_path):
    best = tmp_path / "best.txt"
    cost = answer(capsys, "solve", folder, "--out", best)["cost"]
    assert answer(capsys, "solve", folder, "--start-from", best, "--out", best, "--time-limit", 0)["cost"] == cost


def test_no_time_gives_a_solution_or_says_that_there_is_none(capsys, folder):
    code = main(["solve", str(folder), "--time-limit", "0", "--json"])
    assert (code, json.loads(capsys.readouterr().out)["status"]) in ((0, "feasible"), (1, "no_solution"))


@pytest.mark.parametrize("command", ["root", "solve"])
def test_uncoverable_tasks_are_named(capsys, tmp_path, command):
    instances = (oracle.random_instance(seed, keep_uncoverable=True) for seed in range(50))
    instance = next(filter(oracle.uncoverable, instances))
    railcrew.write_instance(instance, tmp_path / "open")
    assert main([command, str(tmp_path / "open")]) == 1
    printed = capsys.readouterr().out
    assert all(f"task {instance.tasks.index[row]} (" in printed for row in oracle.uncoverable(instance))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--threads", "0"], "threads must be at least 1"),
        (["--time-limit", "nan"], "time_limit must be a number"),
        (["--branching", "duties,stations"], "branching must be one of"),
        (["--method", "postprocessing"], "give one to start from"),
        (["--out", "."], "this is a folder"),
        (["--start-from", "absent.txt"], "absent.txt"),
    ],
)
def test_bad_options_are_named(capsys, folder, words, cause):
    assert main(["solve", str(folder), *words]) == 2
    assert cause in capsys.readouterr().err


def test_an_infeasible_start_is_refused(folder):
    with pytest.raises(railcrew.InputError, match="not feasible"):
        railcrew.solve(railcrew.read_instance(folder), start_from=railcrew.Solution(()))


def test_a_misspelt_option_gets_a_suggestion(folder):
    with pytest.raises(railcrew.InputError, match="did you mean 'time_limit'"):
        railcrew.solve(railcrew.read_instance(folder), timelimit=3)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_the_best_solution_on_disk(library, tmp_path, number):
    folder, out = library / "instances/s12_t1459", tmp_path / "best.txt"
    command = [sys.executable, "-m", "railcrew", "solve", folder, "--json", "--out", out, "--time-limit", "600"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "root solved" in line)
        process.send_signal(number)
        result = json.loads(process.communicate(timeout=120)[0])
    assert (process.returncode, result["status"], result["interrupted"]) == (0, "feasible", True)
    assert railcrew.check(railcrew.read_instance(folder), railcrew.read_solution(out)).cost == result["cost"]
