"""The column generation loop. The root, dives and tree nodes all run it."""

import copy
import math
from typing import Self

import numpy as np

from railcrew.solver.core.arrays import Floats
from railcrew.solver.core.budget import Budget
from railcrew.solver.core.duties import Duties
from railcrew.solver.core.program import Program
from railcrew.solver.masters.protocol import Master
from railcrew.solver.pricing.focusing import Foci
from railcrew.solver.pricing.protocol import Choice, Pricer, Survey, duties_to_price

ROOT_TOLERANCE = 5e-6
ROUGH_TOLERANCE = 1e-4  # where a bound only guides a choice
HASTY_TOLERANCE = 4e-4  # where the time is better spent on plans

SURVEY_REACH = 2  # times the scale: larger reduced costs need not be told apart
MISSED = 1.2  # times the least reduced cost in the focus: a lower one outside calls for a new focus
IN_USE = 0.01  # the value from which a duty's links stay in the focus
MEMORY = 0.8  # of the mean duals: what the earlier rounds weigh
SWINGING = 1e-3  # times the scale: with reduced costs this negative, the mean duals prove more than the last

# Accuracy is wasted while good duties are missing: in the early rounds, and until none is this negative (times the
# scale). After that, the master's steps per round grow.
EARLY_ROUNDS, EARLY_LEAST, EARLY_STEPS = 100, 0.01, 40
STEPS, GROWING_FROM, MORE_STEPS, MOST_STEPS = 150, 50, 3, 2_000

STALLED_ROUNDS = 300

PROOF_PAUSE, PROOF_PAUSE_SHARE = 2, 0.05  # rounds after a proof that fell short, and more per round so far
NEGATIVE_SHARE = 1 / 6  # a proof loses about the least reduced cost on this share of the duties
PAID_SHARE = 0.85  # of a mean duty's duals: a proof lowers them as if each duty were paid only so much


class ColumnGeneration:
    """`bound` is proven for `program`, and stays so when that is replaced by a restriction of it."""

    bound: float
    bound_duals: Floats

    def __init__(self, program: Program, master: Master, pricer: Pricer) -> None:
        self.master, self.pricer = master, pricer
        self.rounds = 0
        self.restart(program)
        self.pending = Duties.of([])  # priced, and not yet offered to the master
        self.least = -math.inf  # of the last round; not proven if that priced a focus
        self.refocus()

    def copy(self) -> Self:
        """An independent loop in the same state."""
        twin = copy.copy(self)
        twin.master = self.master.copy()
        return twin

    def at_vertex(self) -> Self:
        """A loop on the same program whose master is exact: this one, if it is."""
        exact = self.master.at_vertex(self.program)
        return self if exact is self.master else type(self)(self.program, exact, self.pricer)

    def take_bound(self, other: "ColumnGeneration") -> None:
        """Of a loop on the same program."""
        if other.bound > self.bound:
            self.bound, self.bound_duals = other.bound, other.bound_duals

    def restart(self, program: Program) -> None:
        """Go on with any other program, forgetting the bound."""
        self.program, self.bound, self.bound_duals = program, 0.0, np.zeros(len(program.rows.lower))
        self._risen_at = self.rounds
        self._mean_duals: Floats | None = None

    def refocus(self) -> None:
        """Choose the promising arcs anew at the next round, as after tasks have been opened."""
        self._foci = Foci()

    @property
    def focus(self) -> Pricer | None:
        return self._foci.narrow

    def round(self, budget: Budget, effort: int) -> None:
        """Solve the master, then price: all arcs, or a focus of promising ones, which proves nothing."""
        program = self.program
        with budget.timing("master"):
            self.master.solve(program, self.pending, effort, budget)
        with budget.timing("pricing"):
            narrowly = self.master.pace.proves_apart and not self._foci.glance_is_due(self.rounds)
            duals, pricer = self.master.duals, self.focused() if narrowly else self.pricer
            weights = program.weights(duals, pricer.arcs)
            self.least, self.pending = pricer.price(weights, duties_to_price(program.open_tasks))
        if pricer is self.pricer:
            self._record(duals, self.least)
        self.rounds += 1

    def early_round(self, budget: Budget, effort: int) -> None:
        """A round from far off. While the duals swing, their mean chooses the focus and gives the bound."""
        self.round(budget, effort)
        mean = self.master.duals if self._mean_duals is None else self._mean_duals
        self._mean_duals = MEMORY * mean + (1 - MEMORY) * self.master.duals

    def solve(
        self,
        budget: Budget,
        tolerance: float = ROOT_TOLERANCE,
        rounds: float = math.inf,
        cutoff: float = math.inf,
        patience: float = math.inf,
    ) -> bool:
        """Run until the bound is within `tolerance` of the program's value or above `cutoff`; False if stopped.

        Once the budget has run for `patience` seconds, a rough tolerance will do.
        """
        first, next_proof = self.rounds, 0.0
        while (done := self.rounds - first) < rounds and not budget.spent and not self.stalled:
            self.early_round(budget, self._effort(done))
            enough = min(self._close_to_value(tolerance if budget.elapsed < patience else HASTY_TOLERANCE), cutoff)
            if done >= next_proof and self.expected_proof() > enough:
                self.prove(budget)
                next_proof = done + PROOF_PAUSE + int(PROOF_PAUSE_SHARE * done)
            if self.bound > enough or self.master.settled:
                return True
        if self.rounds > first:
            self.prove(budget)
        return False

    @property
    def stalled(self) -> bool:
        """Whether the bound has long stood still, as when costs span more digits than single precision has."""
        return self.master.pace.proves_apart and self.rounds - self._risen_at > STALLED_ROUNDS

    def _effort(self, done: int) -> int:
        if done < EARLY_ROUNDS and self.least < -EARLY_LEAST * self.program.scale:
            return EARLY_STEPS
        return min(STEPS + MORE_STEPS * max(done - GROWING_FROM, 0), MOST_STEPS)

    def _close_to_value(self, tolerance: float) -> float:
        """The least bound that is within the tolerance; infinite while the master is unsure of the value."""
        master = self.master
        allowed = tolerance * max(abs(master.objective), self.program.scale)
        return master.objective - allowed if max(master.error, 2 * master.drift) <= allowed < math.inf else math.inf

    def expected_proof(self) -> float:
        """What `prove` can be expected to give. It is no bound."""
        return self.program.dual_objective(self.master.duals) + NEGATIVE_SHARE * self.least * self.master.values.sum()

    def prove(self, budget: Budget) -> None:
        """Raise the bound by lowering the duals of just those tasks that lie on duties of negative reduced cost."""
        if not self.master.pace.proves_apart:
            return
        program, duals = self.program, self._steady_duals()
        with budget.timing("pricing"):
            duals = self.lowered(duals, self._survey(duals))
            self._record(duals, self.pricer.price(program.weights(duals), 1).least)

    def lowered(self, duals: Floats, survey: Survey) -> Floats:
        """The duals of this survey, with less for the tasks on negative duties."""
        program, lowered, negative = self.program, duals.copy(), survey.through < 0
        worst, tasks = np.zeros(program.count_row + 1), lowered[: program.count_row]
        np.minimum.at(worst, program.network.cover[negative], survey.through[negative])
        paid_per_duty = max(tasks.sum() / max(self.master.values.sum(), 1.0), 1e-9)
        tasks /= 1 - worst[:-1] / (PAID_SHARE * paid_per_duty)
        return lowered

    def focused(self) -> Pricer:
        """The focus, chosen anew if it is due; the whole pricer where a focus would not pay."""
        foci = self._foci
        if foci.narrow_is_due(self.rounds) and Foci.pay(self.pricer, self.program.open_tasks):
            if foci.wide is None or foci.wide_is_due(self.rounds):
                self._survey(self._steady_duals())
            else:
                self._foci = foci.narrowed(self.surveyed(foci.wide, self._steady_duals()), self._choice(), self.rounds)
        return self.focus or self.pricer

    @property
    def _swinging(self) -> bool:
        return self.least < -SWINGING * self.program.scale

    def _steady_duals(self) -> Floats:
        mean = self._mean_duals if self._swinging else None
        return self.program.fitted(self.master.duals if mean is None else mean)

    def _choice(self) -> Choice:
        in_use = self.master.duties.take(np.flatnonzero(self.master.values > IN_USE))
        return Choice(0, self.program.demand, in_use, self.program.scale)

    def surveyed(self, pricer: Pricer, duals: Floats) -> Survey:
        return pricer.survey(self.program.weights(duals, pricer.arcs), SURVEY_REACH * self.program.scale)

    def _survey(self, duals: Floats) -> Survey:
        """Of all arcs at these duals. It also gives a bound, and renews foci that miss good duties."""
        survey = self.surveyed(self.pricer, duals)
        least = float(survey.through.min(initial=0.0))
        outdated = self.focus is None or least < MISSED * self.least or self._swinging
        if outdated and Foci.pay(self.pricer, self.program.open_tasks):
            self._foci = Foci.of(self.pricer, survey, self._choice(), self.rounds)
        else:
            self._foci = self._foci.confirmed(self.rounds)
        self._record(duals, least)
        return survey

    def _record(self, duals: Floats, least: float) -> None:
        bound = self.program.bound(duals, least)
        if bound > self.bound * (1 + ROOT_TOLERANCE / 10):
            self._risen_at = self.rounds
        if bound > self.bound:
            self.bound, self.bound_duals = bound, duals
