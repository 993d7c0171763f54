"""The schedule as CSV or as a workbook."""

import csv
import io
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from railcrew.exporting.schedule import Activity, Schedule, named_duties
from railcrew.formats.details import UncoverableTask
from railcrew.problem.clock import clock

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

_SECONDS_PER_DAY = 86_400
_WIDEST_COLUMN = 70


class _Time(NamedTuple):
    seconds: int

    def __str__(self) -> str:
        return clock(self.seconds)


Row = dict[str, str | int | _Time | None]


def as_csv(schedule: Schedule) -> bytes:
    rows = list(_activity_rows(schedule))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(rows[0])
    writer.writerows([_defused(value) if isinstance(value, str) else value for value in row.values()] for row in rows)
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel assumes a legacy code page


def _defused(name: str) -> str:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def as_xlsx(schedule: Schedule) -> bytes:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.worksheets[0])
    sheets = {"Activities": _activity_rows, "Duties": _duty_rows, "Left out": _dropped_rows}
    for title, rows_of in sheets.items():
        if rows := list(rows_of(schedule)):
            _fill(book.create_sheet(title), rows)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _fill(sheet: "Worksheet", rows: list[Row]) -> None:
    from openpyxl.styles import Alignment, Border, Font, Side

    rule, left = Border(top=Side("thin", color="999999")), Alignment(horizontal="left")
    for column, heading in enumerate(rows[0], 1):
        head = sheet.cell(1, column, heading)
        head.font = Font(head.font.name, head.font.size, bold=True)
        longest = max(len(heading) + 2, *(len(str(row[heading])) for row in rows))  # 2 for the filter's button
        sheet.column_dimensions[head.column_letter].width = min(longest + 2, _WIDEST_COLUMN)
        for place, row in enumerate(rows):
            cell, value = sheet.cell(place + 2, column), row[heading]
            if isinstance(value, _Time) and value.seconds >= 0:  # Excel has no negative times
                cell.value = value.seconds / _SECONDS_PER_DAY
                cell.number_format = "[hh]:mm:ss" if value.seconds % 60 else "[hh]:mm"
            elif isinstance(value, int):
                cell.value = value
            elif value:
                cell.value = str(value)
                cell.data_type = "s"  # openpyxl would take =1+1 for a formula
                cell.number_format = "@"
            cell.alignment = left
            if not place or row.get("duty") != rows[place - 1].get("duty"):
                cell.border = rule
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = sheet.dimensions
    sheet.print_title_rows = "1:1"
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def _activity_rows(schedule: Schedule) -> Iterator[Row]:
    for duty in schedule.duties:
        for activity in duty.activities:
            yield {
                "duty": duty.number,
                "depot": duty.depot,
                "activity": activity.kind,
                **_trip_cells(activity),
                "task": activity.task,
                "driver": None if activity.driver is None else named_duties([activity.driver]),
                "riding along": named_duties(activity.riders),
            }


def _duty_rows(schedule: Schedule) -> Iterator[Row]:
    for duty in schedule.duties:
        yield {
            "duty": duty.number,
            "depot": duty.depot,
            "start": _Time(duty.start),
            "end": _Time(duty.end),
            "length": _Time(duty.length),
            "driving": _Time(duty.time_on("drive")),
            "riding": _Time(duty.time_on("ride")),
            "break at": duty.meal_break.origin,
            "break start": _Time(duty.meal_break.start),
            "break end": _Time(duty.meal_break.end),
            "tasks": sum(activity.task is not None for activity in duty.activities),
            "cost": duty.cost,
        }


def _dropped_rows(schedule: Schedule) -> Iterator[Row]:
    return (_trip_cells(task) | {"reason": task.reason} for task in schedule.dropped)


def _trip_cells(trip: Activity | UncoverableTask) -> Row:
    return {
        "start": _Time(trip.start),
        "end": _Time(trip.end),
        "from": trip.origin,
        "to": trip.destination,
        "train": trip.train,
        "rolling stock": trip.rolling_stock,
    }
