"""What the solver asks of a master."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, Self

from railcrew.solver.core.arrays import Floats, Indices
from railcrew.solver.core.budget import Budget
from railcrew.solver.core.duties import Duties
from railcrew.solver.core.program import FlowConstraint, Program
from railcrew.solver.pricing.protocol import Pricer


class SolverFailure(RuntimeError):
    """HiGHS gave up. What was found and proven before still holds."""


class Pace(NamedTuple):
    """How a kind of master is best driven."""

    proves_apart: bool  # its duals leave duties slightly negative: rounds may price a focus, and bounds need a proof
    whole: float  # how far a flow may be from a whole number and count as one
    nearly_one: float  # a dive fixes the duties from this value on together
    fractional_first: bool  # whether a dive also fixes a fractional duty while others are at one
    dive_rounds: range | None  # after each fixing; None runs to the optimum
    node_rounds: int | None  # likewise for a node
    lanes: int  # branches in one probe
    semi_strong: int  # the effort of a probe
    full_strong: tuple[int, ...]  # the efforts of its turns, with pricing in between
    heats: int  # of these turns are for all candidates, and the others for the finalists


class Probe(Protocol):
    """Some children of a solved program, each with one more row. Its values only guide; no bound rests on them."""

    def improve(self, effort: int, budget: Budget) -> Floats:
        """For each child, about how far the restricted master's value is above the parent's."""

    def price(self, pricer: Pricer, children: Sequence[int]) -> None:
        """Add duties that these children need for the next `improve`."""

    def master(self, child: int, program: Program) -> "Master":
        """A master for the child's program that goes on from here."""


class Master(Protocol):
    """The restricted master problem. Its arrays are replaced, never changed, so copies may share them."""

    pace: Pace
    duties: Duties
    values: Floats  # per duty
    duals: Floats  # per row, fitted to the program: where to price next
    order: Indices  # of the tasks, in which its duties are few runs of neighbours
    objective: float  # the restricted problem's value, or an estimate of it; never a bound
    error: float  # how far `objective` may be from that value, roughly
    drift: float  # how far a further solve may move it, by the last one
    settled: bool  # whether the last `solve` gained nothing from its new duties, and no more solves would

    @property
    def bytes(self) -> int:
        """The memory that a copy keeps alive."""

    def solve(self, program: Program, new: Duties, effort: int, budget: Budget) -> None:
        """Add promising duties of `new` and reoptimise. An iterative master takes `effort` steps."""

    def copy(self) -> Self:
        """An independent master in the same state."""

    def resumed(self, duties: Duties, values: Floats, duals: Floats) -> Self:
        """A master on these duties, which goes on from these values and duals as far as it can."""

    def steer(self, program: Program) -> None:
        """Hurry the duals along where the number of duties stays wrong."""

    def pays_penalty(self, program: Program) -> bool:
        """Whether some row is violated because its penalty is too low."""

    def probe(self, program: Program, rows: Sequence[FlowConstraint]) -> Probe:
        """For at most `pace.lanes` rows."""

    def at_vertex(self, program: Program) -> "Master":
        """A master on these duties whose values are exact: this one, if it can."""
