"""The schedule as a Gantt chart. Every duty gets a row of the same height, however many there are."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from math import ceil

from matplotlib import font_manager, style
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.textpath import text_to_path

from railcrew.exporting.chart import LOOKS, WAITING, Chart
from railcrew.exporting.schedule import Duty, Schedule
from railcrew.problem.clock import clock
from railcrew.problem.errors import InputError

MAX_PNG_DUTIES = 1_000

_DUTIES_PER_PAGE, _DUTIES_PER_AXIS = 35, 60
_WIDTH, _ROW, _HEADER, _AXIS, _MARGIN = 11.69, 0.2, 0.6, 0.3, 0.3  # inches
_PAGE_HEIGHT = 8.27
_POINTS_PER_INCH = 72
_BAR = 0.38  # half a bar's height, in rows
_BAR_FONT, _AXIS_FONT = 6.0, 7.5
_LONGEST_DEPOT, _LONGEST_TITLE = 32, 60
_OTHER_SCRIPTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Hiragino Sans", "Arial Unicode MS")


def as_png(schedule: Schedule) -> bytes:
    if len(schedule.duties) > MAX_PNG_DUTIES:
        raise InputError(f"a PNG holds at most {MAX_PNG_DUTIES:,} duties; export to .pdf, .svg or .html instead")
    return _image(schedule, "png")


def as_svg(schedule: Schedule) -> bytes:
    return _image(schedule, "svg")


def as_pdf(schedule: Schedule) -> bytes:
    chart, content = Chart.of(schedule), io.BytesIO()
    panels = _panels(chart, _DUTIES_PER_PAGE)
    with _drawing(), PdfPages(content, metadata={"Title": schedule.title, "CreationDate": None}) as pages:
        for number, panel in enumerate(panels, 1):
            figure = _figure(schedule, chart, [panel], _PAGE_HEIGHT)
            figure.text(0.5, _MARGIN / 2 / _PAGE_HEIGHT, f"{number} / {len(panels)}", size=_AXIS_FONT, ha="center")
            pages.savefig(figure)
    return content.getvalue()


def _image(schedule: Schedule, extension: str) -> bytes:
    chart, content = Chart.of(schedule), io.BytesIO()
    panels = _panels(chart, _DUTIES_PER_AXIS)
    height = _HEADER + _AXIS * len(panels) + _ROW * len(chart.duties) + _MARGIN
    with _drawing():
        _figure(schedule, chart, panels, height).savefig(content, format=extension, dpi=150, metadata={"Date": None})
    return content.getvalue()


def _panels(chart: Chart, most: int) -> list[list[Duty]]:
    """The duties in runs of about equal length, each of which gets its own time axis."""
    size = ceil(len(chart.duties) / ceil(len(chart.duties) / most))
    return [chart.duties[first : first + size] for first in range(0, len(chart.duties), size)]


@contextmanager
def _drawing() -> Iterator[None]:
    """Our own style whatever the user's, and one warning for all letters that no font has."""
    installed = font_manager.get_font_names()
    settings = {
        "font.family": ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in installed), "sans-serif"],
        "text.parse_math": False,  # a name with dollar signs is not a formula
        "svg.fonttype": "none",
        "svg.hashsalt": "railcrew",
        "pdf.fonttype": 42,
    }
    with style.context(["default", settings]), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        yield
    if any(str(warning.message).startswith("Glyph") for warning in caught):
        logging.getLogger("railcrew").warning("the chart's fonts lack some letters of the names; try .html or .svg")


def _figure(schedule: Schedule, chart: Chart, panels: list[list[Duty]], height: float) -> Figure:
    figure = Figure(figsize=(_WIDTH, height))
    inches = figure.dpi_scale_trans
    title = _shortened(schedule.title, _LONGEST_TITLE)
    figure.text(_MARGIN, height - 0.35, title, size=12, weight="bold", transform=inches)
    figure.text(_MARGIN, height - 0.55, f"{schedule.summary}. {chart.caption}", size=8, transform=inches)
    keys = [Patch(color=look.fill, label=look.meaning) for look in LOOKS.values()]
    figure.legend(
        handles=[*keys, Line2D([], [], color=WAITING.fill, label=WAITING.meaning)],
        loc="upper right",
        bbox_to_anchor=(1 - _MARGIN / 2 / _WIDTH, 1 - 0.12 / height),
        ncols=len(keys) + 1,
        frameon=False,
        fontsize=8,
    )
    left = _MARGIN + 0.1 + max(_text_width(_row_label(chart, duty), _AXIS_FONT) for duty in chart.duties)
    width, top = _WIDTH - left - _MARGIN, height - _HEADER
    for duties in panels:
        top -= _AXIS + _ROW * len(duties)
        axes = figure.add_axes((left / _WIDTH, top / height, width / _WIDTH, _ROW * len(duties) / height))
        _draw_frame(axes, chart, duties)
        _draw_bars(axes, chart, duties, width)
    return figure


def _draw_frame(axes: Axes, chart: Chart, duties: list[Duty]) -> None:
    axes.set(xlim=(chart.ticks[0], chart.ticks[-1]), ylim=(len(duties) - 0.5, -0.5))
    axes.set_xticks(chart.ticks, map(clock, chart.ticks))
    axes.set_yticks(range(len(duties)), [_row_label(chart, duty) for duty in duties])
    axes.tick_params(length=0, labelsize=_AXIS_FONT, labeltop=True, labelbottom=False)
    axes.grid(axis="x", color="#e2e6ea", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[:].set_visible(False)
    for row, duty in enumerate(duties):
        if row % 2:
            axes.axhspan(row - 0.5, row + 0.5, color="#f5f7f9", linewidth=0, zorder=0)
        if row and duty.depot != duties[row - 1].depot:
            axes.axhline(row - 0.5, color=WAITING.ink, linewidth=0.5)


def _draw_bars(axes: Axes, chart: Chart, duties: list[Duty], width: float) -> None:
    starts, ends = [duty.start for duty in duties], [duty.end for duty in duties]
    axes.hlines(range(len(duties)), starts, ends, color=WAITING.fill, linewidth=1.5, zorder=1)
    bars, fills = [], []
    for row, duty in enumerate(duties):
        for activity in duty.activities:
            start, end, look, label = activity.start, activity.end, LOOKS[activity.kind], chart.label(activity)
            bars.append([(start, row - _BAR), (end, row - _BAR), (end, row + _BAR), (start, row + _BAR)])
            fills.append(look.fill)
            if label and _text_width(label, _BAR_FONT) + 0.03 < chart.share(end - start) * width:
                axes.text(
                    (start + end) / 2, row, label, size=_BAR_FONT, color=look.ink, ha="center", va="center_baseline"
                )
    axes.add_collection(PolyCollection(bars, facecolors=fills, edgecolors="white", linewidths=0.3, zorder=2))


def _row_label(chart: Chart, duty: Duty) -> str:
    depot = f"{_shortened(duty.depot, _LONGEST_DEPOT)} \N{MIDDLE DOT} " if chart.has_several_depots else ""
    return f"{depot}duty {duty.number}"


def _shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "\N{HORIZONTAL ELLIPSIS}"


@cache
def _text_width(text: str, size: float) -> float:
    """In inches."""
    return text_to_path.get_text_width_height_descent(text, FontProperties(size=size), False)[0] / _POINTS_PER_INCH
