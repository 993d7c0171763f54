import numpy as np

from railcrew.problem.clock import clock


def test_clock_times_count_on_past_midnight_and_show_odd_seconds():
    assert [clock(seconds) for seconds in (0, 21_900, 90_600, 61, -300)] == [
        "00:00",
        "06:05",
        "25:10",
        "00:01:01",
        "-00:05",
    ]


def test_clock_takes_numpy_integers():
    assert (clock(np.int64(21_900)), clock(np.int64(-300))) == ("06:05", "-00:05")
