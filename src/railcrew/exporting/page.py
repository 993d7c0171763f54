"""The schedule as one HTML page that needs no other file."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from railcrew.exporting.chart import LOOKS, WAITING, Chart
from railcrew.exporting.schedule import Schedule, named_duties
from railcrew.problem.clock import clock


def as_html(schedule: Schedule) -> str:
    chart = Chart.of(schedule)
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "clock": clock,
        "named_duties": named_duties,
        "percent": lambda seconds: f"{chart.share(seconds):.3%}",
    }
    return environment.get_template("page.html").render(schedule=schedule, chart=chart, looks=LOOKS, waiting=WAITING)
