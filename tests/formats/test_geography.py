import pytest

from railcrew import InputError
from railcrew.formats.geography import Geography, Place, read_geography, write_geography

GEOGRAPHY = Geography({0: Place("Den Haag", 1.5, 2, 0.75, True), 1: Place("a", 4.5, 6, 0.125, False)}, {(0, 1): 5})


def test_what_is_written_reads_back(tmp_path):
    assert read_geography(tmp_path) is None
    write_geography(GEOGRAPHY, tmp_path)
    assert read_geography(tmp_path) == GEOGRAPHY


def test_the_library_s_files(library):
    places, tracks = read_geography(library / "instances" / "s4_t273")
    assert [place.large for place in places.values()] == [True] * 4 + [False] * 4
    assert (len(tracks), tracks[0, 1]) == (9, 16)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("geoStations.txt", "0 A 1 2 0.5", "line 1: too few fields"),
        ("geoStations.txt", "0 A 1 2 0.5 true\n0 B 1 2 0.5 true", "line 2: duplicate"),
        ("geoStations.txt", "0 A 1 nan 0.5 true", "line 1: expected a number"),
        ("geoStations.txt", "0 A 1 2 0.5 maybe", "line 1: the last field"),
        ("geoStations.txt", "0;A;1,5;2,5;0,5;true", "line 1: .*decimals need a point"),
        ("tracks.txt", "0 1 5\n0 7 5", "line 2: unknown station 7"),
        ("tracks.txt", "\n", "empty"),
    ],
)
def test_faults_are_named(tmp_path, name, text, message):
    write_geography(GEOGRAPHY, tmp_path)
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_geography(tmp_path)
