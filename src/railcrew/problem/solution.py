"""A crew schedule."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Solution:
    """Each duty is its connection indices, as in the instance's files, from SOURCE to SINK."""

    duties: tuple[tuple[int, ...], ...]
