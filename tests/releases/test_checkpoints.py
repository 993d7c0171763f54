"""`checkpoint_1/` holds a small instance, and a tree that 3d86d9d left open on it."""

import shutil
from pathlib import Path

import oracle
from proofs import prove, steps_in

import railcrew
from railcrew.formats.proof_steps import Removal
from railcrew.verifier.proof import verify

STORED = Path(__file__).parent / "checkpoint_1"


def test_a_checkpoint_of_version_1_is_verified_and_resumed(tmp_path):
    instance, folder = railcrew.read_instance(STORED / "instance", "multi"), tmp_path / "proof"
    shutil.copytree(STORED / "proof", folder)
    assert '"version": 1' in (folder / "checkpoint.json").read_text()
    assert any(isinstance(step, Removal) for step in steps_in(folder))
    assert verify(instance, folder).status == "bounded"
    assert prove(instance, folder).status == "optimal"
    assert verify(instance, folder).lower_bound == oracle.optimum(instance)
