from railcrew.problem.groups import size_group


def test_groups_at_their_limits():
    groups = [size_group(tasks) for tasks in (1, 500, 501, 1_000, 1_001, 2_000, 2_001, 30_000)]
    assert groups == ["tiny", "tiny", "small", "small", "medium", "medium", "large", "large"]
