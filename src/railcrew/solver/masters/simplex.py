"""The paper's master: HiGHS simplex with dual smoothing, disjoint column selection and column management."""

import copy
import math
from collections.abc import Sequence
from typing import Self

import highspy
import numpy as np

from railcrew.solver.core.arrays import Floats
from railcrew.solver.core.budget import Budget
from railcrew.solver.core.duties import Duties
from railcrew.solver.core.program import FlowConstraint, Program
from railcrew.solver.masters.highs import add_duties, model_rows, run_within
from railcrew.solver.masters.protocol import Pace, SolverFailure
from railcrew.solver.pricing.protocol import Pricer, duties_to_price

SMOOTHING = 0.5
UNIQUE_SHARE = 0.5  # of a new duty's tasks, against the duties chosen before it in the same round
CLEAN_EVERY, MOST_IDLE, LEAST_NON_BASIC = 5, 10, 1_000
IMPROVING, MOST_IMPROVING = 1e-9, 0.01  # a reduced cost that is really negative: times the scale, and in cost steps
VIOLATED = 1e-6  # in duties
LARGEST_COST = 2**20  # HiGHS fails on far larger ones, so they get a larger unit
BYTES_PER_ARC = 16  # of the program that it keeps
DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4

_Status = highspy.HighsBasisStatus
_STATUSES = np.array([_Status.kLower, _Status.kBasic, _Status.kUpper, _Status.kZero], object)


class SimplexMaster:
    """The model's first columns are artificial: two per row, one for each side."""

    pace = Pace(
        proves_apart=False,
        whole=1e-6,
        nearly_one=1 - 1e-6,
        fractional_first=True,
        dive_rounds=None,
        node_rounds=None,
        lanes=1,
        semi_strong=0,
        full_strong=(0,) * 6,
        heats=1,
    )
    error = drift = 0.0

    def __init__(self, program: Program, duties: Duties | None = None) -> None:
        self.duties = Duties.of([]) if duties is None else duties
        self.values, self._idle = np.zeros(self.duties.size), np.zeros(self.duties.size, np.int64)
        self.duals = self.vertex_duals = program.rows.most_dual * (
            np.arange(len(program.rows.lower)) < program.count_row
        )
        self.objective, self.settled, self._unit = np.inf, False, 1.0
        self.order = np.arange(program.count_row, dtype=np.int32)
        self._model: highspy.Highs | None = None
        self._program, self._rounds = program, 0
        self._basic: tuple[np.ndarray, np.ndarray] | None = None  # among the rows, and among the artificials

    @property
    def bytes(self) -> int:
        arrays = (*self.duties, self.values, self.duals, self.vertex_duals)
        return sum(array.nbytes for array in arrays) + BYTES_PER_ARC * len(self._program.cost)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin._model = None
        return twin

    def solve(self, program: Program, new: Duties, effort: int, budget: Budget) -> None:
        changed = program is not self._program or self._basic is None
        new = _disjoint(program, new, program.fitted(self.vertex_duals))
        self.settled = not changed and new.size == 0 and self.duals is self.vertex_duals
        if not changed and new.size == 0:  # a misprice: try the vertex itself
            self.duals = self.vertex_duals
            return
        if changed or self._model is None:
            self._model = self._rebuilt(program)
        model, self._program, self._rounds = self._model, program, self._rounds + 1
        if self._rounds % CLEAN_EVERY == 0:
            self._remove_idle(model)
        add_duties(model, program, new, self._unit)
        self.duties, self._idle = self.duties.joined(new), np.append(self._idle, np.ones(new.size, np.int64))
        self.values = np.append(self.values, np.zeros(new.size))
        model.setOptionValue("simplex_strategy", DUAL_SIMPLEX if changed else PRIMAL_SIMPLEX)
        run_within(model, budget)
        if model.getModelStatus() != highspy.HighsModelStatus.kOptimal and not budget.spent:
            model.clearSolver()
            model.setOptionValue("simplex_strategy", DUAL_SIMPLEX)
            run_within(model, budget)
        if model.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            self._read(model, program, smooth=not changed)
        elif budget.spent:
            self.duals, self.objective, self._basic = program.fitted(self.duals), np.inf, None
        else:
            raise SolverFailure(f"HiGHS could not solve the master problem: {model.getModelStatus().name}")

    def resumed(self, duties: Duties, values: Floats, duals: Floats) -> Self:
        return type(self)(self._program, duties)

    def steer(self, program: Program) -> None:
        """The duals are optimal already."""

    def pays_penalty(self, program: Program) -> bool:
        paid = self.objective - np.nan_to_num(self.duties.totals(program.cost), posinf=0.0) @ self.values
        return bool(paid > VIOLATED * min(program.penalty, program.limit_penalty))

    def probe(self, program: Program, rows: Sequence[FlowConstraint]) -> "_SimplexProbe":
        return _SimplexProbe(self, program.under(rows))

    def at_vertex(self, program: Program) -> Self:
        return self

    def _read(self, model: highspy.Highs, program: Program, smooth: bool) -> None:
        solution, rows = model.getSolution(), len(program.rows.lower)
        self.values = np.maximum(np.array(solution.col_value)[2 * rows :], 0.0)
        self.objective = self._unit * model.getObjectiveValue()
        self.vertex_duals = program.fitted(self._unit * np.array(solution.row_dual))
        self.duals = SMOOTHING * self.duals + (1 - SMOOTHING) * self.vertex_duals if smooth else self.vertex_duals
        basic = np.zeros(3 * rows + self.duties.size, np.bool_)  # HiGHS names row r as -1 - r
        basic[model.getBasicVariables()[1]] = True  # type: ignore[attr-defined]
        self._basic = basic[: -rows - 1 : -1], basic[: 2 * rows]
        self._idle = np.where(basic[2 * rows : -rows], 0, self._idle + 1)

    def _rebuilt(self, program: Program) -> highspy.Highs:
        model, rows = model_rows(program), len(program.rows.lower)
        least, most = program.rows.least_dual, program.rows.most_dual
        self._unit = 2.0 ** max(math.ceil(math.log2(program.task_penalty / LARGEST_COST)), 0)
        penalties, every = np.column_stack([most, -least]).ravel() / self._unit, np.arange(2 * rows, dtype=np.int32)
        upper = np.where(penalties > 0, np.inf, 0.0)
        model.addCols(
            2 * rows, penalties, np.zeros(2 * rows), upper, 2 * rows, every, every // 2, np.tile([1.0, -1.0], rows)
        )
        self._keep(np.flatnonzero((self._idle == 0) | (self.duties.totals(program.cost) < np.inf)))
        add_duties(model, program, self.duties, self._unit)
        if self._basic is not None and len(self._basic[0]) <= rows:
            added = rows - len(self._basic[0])
            basic_rows = np.append(self._basic[0], np.ones(added, np.bool_))
            at_upper = (program.rows.upper < np.inf) & (
                (program.fitted(self.vertex_duals) < 0) | (program.rows.lower <= 0)
            )
            basic_columns = np.concatenate([self._basic[1], np.zeros(2 * added, np.bool_), self._idle == 0])
            basis = highspy.HighsBasis()
            basis.row_status = _STATUSES[
                np.select([basic_rows, at_upper, program.rows.lower > 0], [1, 2, 0], 3)
            ].tolist()
            basis.col_status = _STATUSES[basic_columns.astype(np.int64)].tolist()
            basis.alien = False
            model.setBasis(basis)
        return model

    def _remove_idle(self, model: highspy.Highs) -> None:
        spare = max(np.count_nonzero(self._idle) - LEAST_NON_BASIC, 0)
        idlest = np.argsort(-self._idle, kind="stable")[:spare]
        gone = np.sort(idlest[self._idle[idlest] >= MOST_IDLE])
        model.deleteCols(len(gone), (gone + 2 * model.getNumRow()).astype(np.int32))
        self._keep(np.delete(np.arange(self.duties.size), gone))

    def _keep(self, kept: np.ndarray) -> None:
        self.duties, self.values, self._idle = self.duties.take(kept), self.values[kept], self._idle[kept]


class _SimplexProbe:
    def __init__(self, parent: SimplexMaster, program: Program) -> None:
        self._master, self._program, self._objective, self._new = (
            parent.copy(),
            program,
            parent.objective,
            Duties.of([]),
        )

    def improve(self, effort: int, budget: Budget) -> Floats:
        self._master.solve(self._program, self._new, effort, budget)
        return np.array([self._master.objective - self._objective])

    def price(self, pricer: Pricer, children: Sequence[int]) -> None:
        program = self._program
        self._new = pricer.price(program.weights(self._master.duals), duties_to_price(program.open_tasks)).duties

    def master(self, child: int, program: Program) -> SimplexMaster:
        return self._master.copy()


def _disjoint(program: Program, duties: Duties, duals: Floats) -> Duties:
    """The duties that improve the master, best first, as far as they cover enough tasks of their own."""
    reduced = duties.totals(program.weights(duals))
    is_open, chosen = np.append(program.demand > 0, False), []
    seen: set[int] = set()
    improving = np.count_nonzero(reduced < -min(IMPROVING * program.scale, MOST_IMPROVING))
    for duty in np.argsort(reduced, kind="stable")[:improving]:
        rows = program.network.cover[duties.path(duty)]
        tasks: set[int] = set(rows[is_open[rows]].tolist())
        if len(tasks - seen) >= UNIQUE_SHARE * len(tasks):
            seen |= tasks
            chosen.append(duty)
    return duties.take(np.array(chosen, np.int64))
