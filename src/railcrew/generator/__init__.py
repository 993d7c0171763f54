"""Synthetic instances from simulated railway planning, one module per step. `planning` runs the steps in order."""

from railcrew.generator.planning import generate, generate_in_group

__all__ = ["generate", "generate_in_group"]
