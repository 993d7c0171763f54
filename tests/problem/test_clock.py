from railcrew.problem.clock import clock


def test_clock_times_count_on_past_midnight_and_show_odd_seconds():
    assert [clock(seconds) for seconds in (0, 21_900, 90_600, 61, -300)] == [
        "00:00",
        "06:05",
        "25:10",
        "00:01:01",
        "-00:05",
    ]
