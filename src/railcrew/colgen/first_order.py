"""The first-order master: reflected Halpern PDHG on a small pool, warm-started and restarted at every round."""

import copy
import os
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from railcrew.colgen.budget import Budget
from railcrew.colgen.compiling import kernel
from railcrew.colgen.duties import Duties
from railcrew.colgen.lanes import LANES, gather, higher, load, lower, splat, store, total
from railcrew.colgen.network import Floats, Indices
from railcrew.colgen.program import NO_ROW, Program
from railcrew.colgen.sorting import largest_first

T=lambda k,d: float(os.environ.get(k,d))
DUTIES_PER_ROW = T('POOL',1.7)
PRIMAL_WEIGHT = T('PW',0.06)  # times the dearest duty: the size of dual steps against primal ones
COUNT_GAIN = T('CG',0.05)  # times the dearest duty: the push on the count's dual per duty too many or too few


Singles = NDArray[np.float32]


class Matrix(NamedTuple):
    """By columns and by rows, in slices of 16 lines stored entry by entry. Padding points just past the last line."""

    column_at: Indices
    column_rows: Indices
    row_at: Indices
    row_columns: Indices


class FirstOrderMaster:
    """Its duals stay central, so they need no smoothing; its values are central too, and only nearly feasible."""

    exact = settled = False

    def __init__(self, program: Program) -> None:
        network = program.network
        share = np.minimum((network.end - network.start) / network.instance.rules.max_duty_length, 0.7)
        self.duals = program.fitted(program.dearest_duty * (0.016 + 1.36 * share))
        self.duties, self.values = Duties.of([]), np.empty(0)
        self.objective = self.error = np.inf
        self.weight = PRIMAL_WEIGHT

    def copy(self) -> Self:
        return copy.copy(self)

    def solve(self, program: Program, new: Duties, effort: int, budget: Budget) -> None:
        duals = program.fitted(self.duals)
        capacity = int(DUTIES_PER_ROW * (program.open_tasks + len(program.constraints))) + 60
        at, arcs, self.values, self.objective, self.error = improve(
            self.duties,
            self.values,
            new,
            program.cost,
            program.cover,
            *program.side_rows,
            program.lower,
            program.upper,
            *program.dual_limits,
            duals,
            program.count_row,
            capacity,
            self.weight * program.dearest_duty,
            COUNT_GAIN * program.dearest_duty,
            effort,
        )
        self.duties, self.duals = Duties(at, arcs), duals


@kernel
def improve(
    pool: Duties,
    pool_values: Floats,
    new: Duties,
    cost: Floats,
    cover: Indices,
    side_at: Indices,
    side_rows: Indices,
    row_lower: Floats,
    row_upper: Floats,
    least_dual: Floats,
    most_dual: Floats,
    duals: Floats,
    count_row: int,
    capacity: int,
    weight: float,
    gain: float,
    steps: int,
) -> tuple[Indices, Indices, Floats, float, float]:
    """One round without the GIL. Updates `duals`; returns the pool, its values, the objective and its error."""
    at, rows, costs, values, reduced = _columns(pool, pool_values, new, cost, cover, side_at, side_rows, most_dual, duals)
    kept = largest_first(at[1:] - at[:-1], _best(reduced, values, capacity))
    matrix, order = _pack(at, rows, kept, len(duals))
    width, height = LANES * (len(matrix.column_at) - 1), LANES * (len(matrix.row_at) - 1)

    # The padding is duties that cost too much to use and rows without duals.
    c, x, tau = np.full(width, 1e30, np.float32), np.zeros(width, np.float32), np.zeros(width, np.float32)
    counted = least_dual[count_row] < 0 or most_dual[count_row] > 0
    load_ = np.zeros(len(duals))
    for k in range(len(kept)):
        duty = kept[k]
        c[k], x[k], tau[k] = costs[duty], values[duty], 1 / (weight * (at[duty + 1] - at[duty] + counted + 1e-3))
        for p in range(at[duty], at[duty + 1]):
            load_[rows[p]] += 1.0
    state = np.zeros((6, height), np.float32)
    for k in range(len(order)):
        row = order[k]
        state[0, k], state[1, k] = duals[row], weight / max(load_[row], 1.0)
        state[2, k], state[3, k] = row_lower[row], min(row_upper[row], 1e30)
        state[4, k], state[5, k] = least_dual[row], most_dual[row]
    count = np.array([duals[count_row], weight / max(len(kept), 1), row_lower[count_row], min(row_upper[count_row], 1e30), least_dual[count_row], most_dual[count_row]])
    _halpern(matrix, c, x, tau, state, count, steps)

    activity, objective = np.zeros(len(duals)), 0.0
    kept_at, kept_arcs = np.zeros(len(kept) + 1, np.int32), np.empty(len(pool.arcs) + len(new.arcs), np.int32)
    kept_values = np.empty(len(kept))
    for k in range(len(kept)):
        duty, value = kept[k], np.float64(x[k])
        source, number = (pool, duty) if duty < len(pool_values) else (new, duty - len(pool_values))
        end = kept_at[k]
        for p in range(np.uint32(source.at[number]), np.uint32(source.at[number + 1])):
            kept_arcs[np.uint32(end)] = source.arcs[p]
            end += 1
        kept_at[k + 1], kept_values[k] = end, value
        if value > 0:
            objective += value * costs[duty]
            activity[count_row] += value
            for p in range(at[duty], at[duty + 1]):
                activity[rows[p]] += value
    for row in range(len(duals)):
        duals[row] = most_dual[row]  # no duty counts for this row, unless it is set below
    for k in range(len(order)):
        duals[order[k]] = state[0, k]
    duals[count_row] = count[0]
    slack = 0.0
    for row in range(len(duals)):
        duals[row] = min(max(duals[row], least_dual[row]), most_dual[row])
        slack += duals[row] * ((row_upper[row] if duals[row] < 0 else row_lower[row]) - activity[row])
    error = abs(slack)
    if counted:
        error += _push(duals, count_row, activity[count_row], row_lower, row_upper, least_dual, most_dual, gain)
    return kept_at, kept_arcs[: kept_at[-1]], kept_values, objective + slack, error


@kernel
def _push(
    duals: Floats, row: int, count: float, row_lower: Floats, row_upper: Floats, least: Floats, most: Floats, gain: float
) -> float:
    """Move the count's dual against the task duals, a direction in which PDHG barely moves. Returns the distance."""
    old = duals[row]
    pushed = max(0.0, old + gain * (row_lower[row] - count)) + min(0.0, old + gain * (min(row_upper[row], 1e30) - count))
    duals[row], paid = min(max(pushed, least[row]), most[row]), 1e-9
    for task in range(row):
        paid += duals[task]
    factor = min(max(1 - (duals[row] - old) * count / paid, 0.5), 2.0)
    for task in range(row):
        duals[task] = min(duals[task] * factor, most[task])
    return abs(duals[row] - old)


@kernel
def _columns(
    pool: Duties,
    pool_values: Floats,
    new: Duties,
    cost: Floats,
    cover: Indices,
    side_at: Indices,
    side_rows: Indices,
    most_dual: Floats,
    duals: Floats,
) -> tuple[Indices, Indices, Floats, Floats, Floats]:
    """Each duty's open rows, cost, value and reduced cost. Of duties with the same rows only the cheapest is finite."""
    size, entries = len(pool_values) + len(new.at) - 1, len(pool.arcs) + len(new.arcs)
    if len(side_at):
        for source in (pool, new):
            for arc in source.arcs:
                entries += side_at[arc + 1] - side_at[arc]
    at, rows = np.zeros(size + 1, np.int32), np.empty(entries + 1, np.int32)
    costs, values, reduced = np.empty(size), np.zeros(size), np.empty(size)
    slots = 64
    while slots < 3 * size:
        slots *= 2
    holder, keys, end = np.full(slots, -1, np.int32), np.empty(size, np.uint64), 0
    for duty in range(size):
        source, number = (pool, duty) if duty < len(pool_values) else (new, duty - len(pool_values))
        price, paid, key = 0.0, 0.0, np.uint64(0)
        for p in range(np.uint32(source.at[number]), np.uint32(source.at[number + 1])):
            arc = np.uint32(source.arcs[p])
            price += cost[arc]
            rows[np.uint32(end)] = cover[arc]
            end += (cover[arc] != NO_ROW) & (most_dual[cover[arc]] > 0)
            if len(side_at):
                for entry in range(side_at[arc], side_at[arc + 1]):
                    rows[end] = side_rows[entry]
                    end += 1
        for p in range(np.uint32(at[duty]), np.uint32(end)):
            paid += duals[np.uint32(rows[p])]
            key = (key + np.uint64(rows[p] + 1)) * np.uint64(0x9E3779B97F4A7C15)
            key ^= key >> np.uint64(29)
        at[duty + 1], costs[duty], reduced[duty], keys[duty] = end, price, price - paid, key
        if price == np.inf:
            continue
        if duty < len(pool_values):
            values[duty] = pool_values[duty]
        slot = np.int64(key >> np.uint64(33)) & (slots - 1)
        while holder[slot] >= 0 and keys[holder[slot]] != key:
            slot = (slot + 1) & (slots - 1)
        twin = np.int64(holder[slot])
        if twin < 0:
            holder[slot] = duty
        else:
            winner, loser = (duty, twin) if price < costs[twin] else (twin, duty)
            holder[slot], reduced[loser] = winner, np.inf
            values[winner], values[loser] = values[duty] + values[twin], 0.0
    return at, rows, costs, values, reduced


@kernel
def _best(reduced: Floats, values: Floats, capacity: int) -> Indices:
    """The duties in use, and those of least reduced cost up to about `capacity` in all."""
    score, low, high, used = np.empty(len(values), np.float32), np.inf, -np.inf, 0
    for duty in range(len(values)):
        score[duty] = -np.inf if values[duty] > 0 else reduced[duty]
        used += values[duty] > 0
        if abs(score[duty]) < np.inf:
            low, high = min(low, score[duty]), max(high, score[duty])
    capacity = max(capacity, used + capacity // 5)
    for _ in range(18 if low < high else 0):
        middle, below = np.float32((low + high) / 2), 0
        for duty in range(len(score)):
            below += score[duty] <= middle
        low, high = (low, middle) if below >= capacity else (middle, high)
    chosen, count = np.empty(len(score), np.int32), 0
    for duty in range(len(score)):
        chosen[count] = duty
        count += score[duty] <= high
    return chosen[:count]


@kernel
def _slice_starts(lengths: Indices, order: Indices) -> Indices:
    at = np.zeros((len(order) + LANES - 1) // LANES + 1, np.int32)
    for block in range(len(at) - 1):
        at[block + 1] = at[block] + LANES * lengths[order[LANES * block]]
    return at


@kernel
def _pack(at: Indices, rows: Indices, duties: Indices, row_count: int) -> tuple[Matrix, Indices]:
    """The matrix of these duties, given longest first, and its rows in their new order."""
    degree, present, count = np.zeros(row_count, np.int32), np.empty(row_count, np.int32), 0
    for duty in duties:
        for p in range(np.uint32(at[duty]), np.uint32(at[duty + 1])):
            degree[np.uint32(rows[p])] += 1
    for row in range(row_count):
        present[count] = row
        count += degree[row] > 0
    order = largest_first(degree, present[:count])
    column_at, row_at = _slice_starts(at[1:] - at[:-1], duties), _slice_starts(degree, order)
    column_rows = np.full(column_at[-1], LANES * (len(row_at) - 1), np.int32)
    row_columns = np.full(row_at[-1], LANES * (len(column_at) - 1), np.int32)
    number, cursor = np.empty(row_count, np.int32), np.empty(row_count, np.uint32)
    for k in range(count):
        number[order[k]], cursor[order[k]] = k, row_at[k // LANES] + k % LANES
    for k in range(len(duties)):
        place = column_at[k // LANES] + k % LANES
        for p in range(np.uint32(at[duties[k]]), np.uint32(at[duties[k] + 1])):
            row = np.uint32(rows[p])
            column_rows[np.uint32(place)], row_columns[cursor[row]] = number[row], k
            place += LANES
            cursor[row] += LANES
    return Matrix(column_at, column_rows, row_at, row_columns), order


@kernel
def _halpern(matrix: Matrix, c: Singles, x: Singles, tau: Singles, state: Singles, count: Floats, steps: int) -> None:
    """Improve x, the duals in `state[0]` and the count's dual in `count[0]`, in place."""
    column_at, column_rows, row_at, row_columns = matrix
    y, sigma, row_lower, row_upper, least, most = state[0], state[1], state[2], state[3], state[4], state[5]
    x0, xk, y0 = x.copy(), x.copy(), y.copy()
    mirrored, yk = np.zeros(len(x) + 1, np.float32), np.zeros(len(y) + 1, np.float32)
    for row in range(len(y)):
        yk[row] = y[row]
    mu0 = muk = count[0]
    for step in range(steps):
        pull = 1 / (step + 2)
        duties, last = splat(0.0), step == steps - 1
        for block in range(len(column_at) - 1):
            k = LANES * block
            reduced, current = load(c, k) - muk, load(xk, k)
            for p in range(column_at[block], column_at[block + 1], LANES):
                reduced = reduced - gather(yk, load(column_rows, p))
            moved = higher(current - load(tau, k) * reduced, 0.0)
            reflected = moved + moved - current
            duties = duties + reflected
            store(mirrored, k, reflected)
            store(xk, k, reflected * (1 - pull) + load(x0, k) * pull)
            if last:
                store(x, k, moved)
        for block in range(len(row_at) - 1):
            k = LANES * block
            covered, current, size = splat(0.0), load(yk, k), load(sigma, k)
            for p in range(row_at[block], row_at[block + 1], LANES):
                covered = covered + gather(mirrored, load(row_columns, p))
            rising = higher(current + size * (load(row_lower, k) - covered), 0.0)
            falling = lower(current + size * (load(row_upper, k) - covered), 0.0)
            moved = lower(higher(rising + falling, load(least, k)), load(most, k))
            store(yk, k, (moved + moved - current) * (1 - pull) + load(y0, k) * pull)
            if last:
                store(y, k, moved)
        used = total(duties)
        mu = max(0.0, muk + count[1] * (count[2] - used)) + min(0.0, muk + count[1] * (count[3] - used))
        count[0] = min(max(mu, count[4]), count[5])
        muk = (2 * count[0] - muk) * (1 - pull) + mu0 * pull
