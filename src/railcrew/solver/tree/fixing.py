"""Reduced cost fixing: what a node's duals rule out for solutions that cost at most the cutoff."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railcrew.solver.colgen import ColumnGeneration
from railcrew.solver.core.arrays import Indices, Mask
from railcrew.solver.core.duties import Duties
from railcrew.solver.core.program import FlowConstraint, Program
from railcrew.solver.pricing.labelling.enumeration import enumerate_duties
from railcrew.solver.pricing.tables.pricer import TableSurvey

ROUNDING = 1e-11  # relative to the cutoff
WORTH_REMOVING = 0.2  # of the links: it takes new tables, and a step of the proof that has to be kept and verified


class Removed(NamedTuple):
    arcs: Indices
    classes: Indices | None = None  # per arc, if it is gone only for the duties of one class


class Fixing:
    """Uses the duals of the loop's bound, and holds only for the loop's program and its restrictions."""

    def __init__(self, loop: ColumnGeneration, cutoff: float) -> None:
        program, self._loop, self._cutoff, self.duals = loop.program, loop, cutoff, loop.bound_duals
        self._weights = program.weights(self.duals)
        # A solution pays the dual objective and each duty's reduced cost, which may be slightly negative.
        room = cutoff - program.dual_objective(self.duals) + ROUNDING * abs(cutoff)
        self._survey = loop.pricer.survey(self._weights, max(room, program.scale))
        others = program.duties_within(cutoff) * float(self._survey.through.min(initial=0.0))
        self._threshold = room - others

    def remove(self) -> Removed | None:
        """From the loop's program, and from its tables class by class. Returns what they still had, if enough."""
        loop, survey, program = self._loop, self._survey, self._loop.program
        lost, allowed = survey.through > self._threshold, program.cost < np.inf
        if isinstance(survey, TableSurvey):
            links, gone = survey.pricer.links, survey.per_link > self._threshold
            if not WORTH_REMOVING <= gone.mean() < 1:
                return None
            loop.pricer, links = survey.pricer.keeping(~gone), links.take(gone & allowed[links.arc])
            removed = Removed(links.arc, links.classes if len(program.network.classes) > 1 else None)
        else:
            removed = Removed(program.network.all_arcs[lost & allowed])
        loop.program = replace(program, cost=np.where(lost, np.inf, program.cost))
        return removed if len(removed.arcs) else None

    def duties(self, limit: int, arcs: Mask | None = None) -> Duties | None:
        """All duties, over `arcs` if given, that such a solution can have; None if there are more than `limit`."""
        weights = self._weights if arcs is None else np.where(arcs, self._weights, np.inf)
        return enumerate_duties(self._loop.program.network, self._loop.pricer, weights, self._threshold, limit)

    def tightened(self) -> tuple[Program, float]:
        """The program and the cutoff for an integer program, whose tolerances need small costs.

        A row of whole numbers holds with equality if its dual exceeds the threshold. Whole amounts of such duals are
        then a constant, and are taken out of the costs.
        """
        program = self._loop.program
        network, rows, tasks, limits = program.network, program.rows, program.count_row, len(program.limit_upper)
        tight = np.abs(self.duals) > max(self._threshold, 0.0)
        tight[tasks : tasks + limits] &= [row.kind == "duties" for row in network.limits.rows]
        duals, side = np.rint(self.duals) * tight, np.where(self.duals < 0, rows.upper, rows.lower)
        lower, upper = np.where(tight, side, rows.lower), np.where(tight, side, rows.upper)
        once = network.all_arcs[np.append(tight[:tasks], False)[network.cover]]
        branches = zip(program.constraints, lower[tasks + limits :], upper[tasks + limits :], strict=True)
        constraints = [FlowConstraint(row.arcs, low, high) for row, low, high in branches]
        constraints.append(FlowConstraint(once, 0.0, float(tight[:tasks].sum())))
        reduced = replace(
            program,
            cost=program.weights(duals),
            limit_lower=lower[tasks : tasks + limits],
            limit_upper=upper[tasks : tasks + limits],
            constraints=tuple(constraints),
        )
        return reduced, self._cutoff - math.fsum(duals[tight] * side[tight])
