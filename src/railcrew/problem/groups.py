"""The paper's four size groups, by number of tasks."""

import math

# The fewest and the most tasks of each group.
GROUPS: dict[str, tuple[int, float]] = {
    "tiny": (0, 500),
    "small": (501, 1_000),
    "medium": (1_001, 2_000),
    "large": (2_001, math.inf),
}


def size_group(task_count: int) -> str:
    """The name of the group that an instance with this many tasks belongs to."""
    return next(name for name, (_, most) in GROUPS.items() if task_count <= most)
