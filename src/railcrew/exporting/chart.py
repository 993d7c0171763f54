"""What the Gantt chart and the page have in common: colours, order, labels and the time axis."""

from dataclasses import dataclass
from typing import NamedTuple

from railcrew.exporting.schedule import Activity, Duty, Kind, Schedule

_HOUR = 3_600
_MOST_TICKS = 24


class Look(NamedTuple):
    meaning: str
    fill: str
    ink: str


# They differ in lightness too, so they survive grey print and colour blindness.
LOOKS: dict[Kind, Look] = {
    "drive": Look("Driving", "#24608f", "#ffffff"),
    "ride": Look("Riding along", "#bcd9ee", "#16324a"),
    "break": Look("Meal break", "#f0a030", "#3d2600"),
}
WAITING = Look("Waiting", "#b9c0c7", "#1d2730")


@dataclass(frozen=True)
class Chart:
    """Duties by depot and start, on an axis of whole hours. Bars carry trains if there are any, else destinations."""

    duties: list[Duty]
    ticks: range
    has_trains: bool
    has_several_depots: bool

    @classmethod
    def of(cls, schedule: Schedule) -> "Chart":
        duties = sorted(schedule.duties, key=lambda duty: (duty.depot, duty.start, duty.end))
        activities = [activity for duty in duties for activity in duty.activities]
        spans: list[Duty | Activity] = [*duties, *activities]
        first, last = min(span.start for span in spans) // _HOUR * _HOUR, max(span.end for span in spans)
        step = _HOUR * (1 + (last - first) // (_HOUR * _MOST_TICKS))
        has_trains = any(activity.train for activity in activities)
        return cls(duties, range(first, last + step, step), has_trains, duties[0].depot != duties[-1].depot)

    @property
    def caption(self) -> str:
        return f"Bars show the {'train' if self.has_trains else 'destination'} where it fits."

    def label(self, activity: Activity) -> str:
        return activity.train if self.has_trains or activity.kind == "break" else activity.destination

    def share(self, seconds: int) -> float:
        """A length of time, as a fraction of the axis."""
        return seconds / (self.ticks[-1] - self.ticks[0])
