import csv
import html
import io
import json
import os
import re
import shutil
import subprocess
from collections import Counter
from datetime import timedelta
from itertools import pairwise
from xml.etree import ElementTree

import openpyxl
import pytest
from PIL import Image, ImageColor
from two_depots import COST, SOLUTION, changed, write_folder

import railcrew
from railcrew.exporting import gantt
from railcrew.exporting.chart import LOOKS
from railcrew.formats.details import Details, TaskDetails, UncoverableTask, write_details
from railcrew.problem.connecting import ConnectionRules

MARKUP = '"><b>x</b></script>'


@pytest.fixture
def exported(tmp_path):
    def exported(extension, instance, solution=SOLUTION):
        railcrew.export(instance, solution, tmp_path / f"out.{extension}")
        return (tmp_path / f"out.{extension}").read_bytes()

    return exported


@pytest.fixture
def imported(tmp_path):
    """An instance with trains, a dropped task, and names that other programs would like to run."""
    folder = write_folder(tmp_path / "imported", changed("stations.txt", "Gouda", MARKUP))
    trains = {10: "=1+1", 11: "007", 12: "$\\x$", 13: "<b>\a"}
    tasks = {task: TaskDetails(train, "unit A") for task, train in trains.items()}
    dropped = UncoverableTask("99", "", "Gouda", MARKUP, 3_600, 7_200, "no duty reaches it")
    write_details(Details("timetable.csv", "2026-03-02", ConnectionRules(), tasks, (dropped,)), folder)
    return railcrew.read_instance(folder)


@pytest.fixture
def published(library):
    return library / "instances" / "s9_t773", library / "solutions/single_depot/solution_single_depot_s9_t773.txt"


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def test_the_table_has_names_clock_times_the_break_and_the_crew(exported, tmp_path):
    assert exported("csv", write_folder(tmp_path / "plain")).decode("utf-8-sig").splitlines() == [
        "duty,depot,activity,start,end,from,to,train,rolling stock,task,driver,riding along",
        "1,Den Haag,drive,20:00,21:00,Den Haag,Zürich HB,,,10,duty 1,duty 2",
        "1,Den Haag,break,21:05,21:35,Zürich HB,Zürich HB,,,,,",
        "1,Den Haag,drive,22:00,23:00,Zürich HB,Den Haag,,,11,duty 1,",
        "2,Den Haag,ride,20:00,21:00,Den Haag,Zürich HB,,,10,duty 1,duty 2",
        "2,Den Haag,break,21:05,21:35,Zürich HB,Zürich HB,,,,,",
        "2,Den Haag,drive,22:05,23:05,Zürich HB,Gouda,,,12,duty 2,",
        "2,Den Haag,drive,23:07,25:10,Gouda,Den Haag,,,13,duty 2,",
    ]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("10 -1 -1 3600 32400\n1 CONNECTION 10 11 300 5100", "10 0 3600 5400 0\n1 CONNECTION 10 11 -1 -1", "19:30"),
        ("300 5100 7200 7200\n", "-1 -1 7200 7200\n9 SINK 11 0 60 0 1860 0\n", "23:01"),
    ],
)
def test_a_break_may_lie_at_the_depot(exported, tmp_path, old, new, expected):
    folder = write_folder(tmp_path / "plain", changed("connections_single_depot.txt", old, new))
    solution = railcrew.Solution(((0, 1, 9 if "SINK" in new else 4), SOLUTION.duties[1]))
    rest = next(row for row in rows_of(exported("csv", folder, solution)) if row["activity"] == "break")
    assert (rest["duty"], rest["start"], rest["from"]) == ("1", expected, "Den Haag")


def test_every_task_has_one_driver_and_every_duty_one_break(exported, published):
    rows = rows_of(exported("csv", *published))
    drivers = [(row["task"], f"duty {row['duty']}") for row in rows if row["activity"] == "drive"]
    assert sorted(int(task) for task, _ in drivers) == list(range(773))
    assert {(row["task"], row["driver"]) for row in rows if row["task"]} == set(drivers)
    assert Counter(row["duty"] for row in rows if row["activity"] == "break") == {str(n): 1 for n in range(1, 78)}
    for one, other in pairwise(rows):
        assert one["duty"] != other["duty"] or (one["end"] <= other["start"] and one["to"] == other["from"])


def test_a_driver_stays_with_the_train_when_others_join(exported, published):
    rows = rows_of(exported("csv", *published))
    handed_over = [
        (one, other)
        for one, other in pairwise(rows)
        if (one["duty"], one["activity"], other["activity"]) == (other["duty"], "drive", "ride")
    ]
    assert handed_over
    for one, other in handed_over:
        earlier = [row for row in rows if row["activity"] == "drive" and row["end"] <= other["start"]]
        assert max(row["end"] for row in earlier if row["driver"] == other["driver"]) >= one["end"]


def test_a_formula_stays_text_in_csv(exported, imported):
    assert rows_of(exported("csv", imported))[0]["train"] == "'=1+1"


def test_the_workbook_has_real_times_and_no_formulas(exported, imported):
    book = openpyxl.load_workbook(io.BytesIO(exported("xlsx", imported)))
    activities, duties, left_out = ({column[0]: column[1:] for column in zip(*s.values, strict=True)} for s in book)
    assert activities["train"] == ("=1+1", None, "007", "=1+1", None, "$\\x$", "<b> ")
    assert activities["end"][-1] == timedelta(hours=25, minutes=10)
    assert duties["riding"] == (timedelta(0), timedelta(hours=1))
    assert sum(duties["cost"]) == COST
    assert left_out["reason"] == ("no duty reaches it",)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


def test_the_chart_shows_each_activity_in_proportion(exported, tmp_path):
    image = Image.open(io.BytesIO(exported("png", write_folder(tmp_path / "plain")))).convert("RGB")
    bars = image.crop((0, 120, *image.size))  # below the legend
    pixels = {colour: count for count, colour in bars.getcolors(2**24)}
    drive, ride, rest = (pixels[ImageColor.getrgb(look.fill)] for look in LOOKS.values())
    assert (drive / ride, rest / ride) == pytest.approx((18_180 / 3_600, 1), rel=0.07)


def test_names_stay_text_in_the_chart(exported, imported):
    content = exported("svg", imported)
    texts = set(ElementTree.fromstring(content).itertext())
    assert {"imported, 2026-03-02", "duty 2", "=1+1", "$\\x$", "<b> ", "25:00"} <= texts
    assert content == exported("svg", imported)


def test_a_long_pdf_has_pages(exported, published):
    assert len(re.findall(rb"/Type /Page\b", exported("pdf", *published))) == 3


def test_a_png_of_too_many_duties_is_refused(exported, imported, monkeypatch):
    monkeypatch.setattr(gantt, "MAX_PNG_DUTIES", 1)
    with pytest.raises(railcrew.InputError, match="at most 1 duties"):
        exported("png", imported)


def test_the_page_is_self_contained_and_escapes_names(exported, imported):
    page = exported("html", imported).decode()
    assert MARKUP not in page and MARKUP in html.unescape(page)
    assert "no duty reaches it" in page
    assert not re.search(r"src=|url\(|@import|href=\"(?!data:)", page)


PROBE = """<script>
const bar = document.querySelector(".bar.ride"), last = all(".bar").at(-1), box = last.getBoundingClientRect();
const shown = () => all("details:not([hidden])").map((duty) => duty.dataset.number);
const type = (id, value) => { byId(id).value = value; byId(id).dispatchEvent(new Event("input")); };
const hoverOn = (part) => { part.dispatchEvent(new Event("pointermove", {bubbles: true})); return hover.innerText; };
const seen = {last: hoverOn(last), ride: hoverOn(bar), marked: all(".same").length};
seen.hours = box.width / bar.getBoundingClientRect().width;
type("search", "007"); seen.train = shown();
type("search", "zurich"); seen.station = shown();
type("search", "Duty 2"); seen.duty = shown();
document.body.textContent = JSON.stringify(seen);
</script>"""


def test_the_page_works_in_a_browser(exported, imported, tmp_path):
    browser = shutil.which("chromium") or shutil.which("google-chrome") or pytest.skip("needs Chromium or Chrome")
    page = tmp_path / "probe.html"
    page.write_bytes(exported("html", imported) + PROBE.encode())
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    options = [f"--{flag}" for flag in (*flags.split(), "disable-sync", "dump-dom", f"user-data-dir={tmp_path}/data")]
    options += ["--no-sandbox"] if os.geteuid() == 0 else []
    dom = subprocess.run([browser, *options, page.as_uri()], capture_output=True, check=True, timeout=120).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom.decode(), re.DOTALL)[1]))
    assert all(fact in seen["ride"] for fact in ("riding along", "Train =1+1", "Driven by duty 1"))
    assert f"{MARKUP} → Den Haag" in seen["last"]
    assert seen["hours"] == pytest.approx(7_380 / 3_600, rel=0.01)
    assert (seen["marked"], seen["train"], seen["station"], seen["duty"]) == (2, ["1"], ["1", "2"], ["2"])
