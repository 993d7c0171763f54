"""The default search: annealed dives of growing length, each for a chosen number of duties."""

import math
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np

from railcrew.colgen.budget import Budget
from railcrew.colgen.duties import Duties
from railcrew.colgen.first_order import FirstOrderMaster, T
from railcrew.colgen.loop import ColumnGeneration
from railcrew.colgen.tables import TablePricer
from railcrew.heuristics.annealing import Annealer, State
from railcrew.heuristics.diving import Dive
from railcrew.heuristics.greedy import complete_greedily
from railcrew.heuristics.incumbent import Incumbent, Plan, log
from railcrew.heuristics.postprocessing import postprocess

COUNT_PENALTY = 0.4  # times the dearest duty
FIRST_SWEEPS, GROWTH, MOST_SWEEPS = T('FS',4), T('GR',1.4), T('MS',2000)  # a sweep frees as many duties as a plan has
STAGES = 12
TEMPERATURE = T('TEMP',100)  # times the dearest duty
HOPELESS = T('HOPE',0.2)  # of the incumbent's gap: a dive this far above the incumbent is given up
RH=T('RH',.5);F0=T('F0',.48);F1=T('F1',.95);U0=T('U',10);UK=T('UK',.03)


@dataclass
class Chain:
    """One thread's annealed dive."""

    annealer: Annealer
    state: State
    random: np.random.Generator
    best_cost: float
    best: Plan = field(default_factory=list)
    lowest: float = math.inf  # value in the last stage
    steps: int = 0
    frozen: bool = False

    def grow(self, target: float, budget: Budget, limit: float = math.inf) -> State:
        """The state with `target` duties fixed. It looks at the budget every so often."""
        state, stride = self.state, 30 + self.annealer.count // 50
        while state.fixed.size < target and not state.complete and state.value <= limit and not budget.spent:
            before = state.fixed.size
            state = self.annealer.step(state, 0, min(target, before + stride), self.random, limit)
            if state.fixed.size == before:
                break
        if state.complete and state.value < self.best_cost:
            self.best, self.best_cost = self.annealer.plan(state), state.value
        return state

    def anneal(self, stage: int, steps: float, budget: Budget) -> None:
        """One stage: so many steps, or, if they are infinite, as many as the budget holds."""
        count, scale = self.annealer.count, self.annealer.arena.dearest_duty
        first, last = share_fixed(count, 0), share_fixed(count, 1)
        seconds, tried, done, still, self.lowest, self.frozen = budget.remaining, math.inf, 0, 0, math.inf, False
        while done < steps and not budget.spent:
            progress = (stage + (done / steps if steps < math.inf else 1 - budget.remaining / seconds)) / STAGES
            state = self.state = self.grow(int(first + (last - first) * progress), budget)
            self.lowest = min(self.lowest, state.value)
            if state.value < self.best_cost - 0.5 and progress > T('TP',.4) and done % int(T('TE',4)) == 0:
                self.grow(math.inf, budget, self.best_cost - 0.5)
            still = still + 1 if abs(state.value - tried) < 0.002 * scale else 0
            tried = tried if still else state.value
            if still * freed_per_step(count) > T('FZ',4) * count:
                self.frozen = True
                break
            limit = state.value + scale * TEMPERATURE * (1 - T('COOL',.8) * progress) * self.random.exponential()
            free = round(freed_per_step(count) * self.random.uniform(0.5, 1.5))
            trial = self.annealer.step(state, free, state.fixed.size, self.random, limit)
            if trial.value <= limit:
                self.state = trial
            done += 1
        self.steps += done


def share_fixed(count: int, progress: float) -> float:
    """How many duties are fixed. With fewer than some 20 open, the rest is nearly always integral."""
    first, last = max(F0 * count - 10, 0.2 * count), max(F1 * count - 3, 0.6 * count)
    return first + (last - first) * progress


def freed_per_step(count: int) -> float:
    return min(U0 + UK * count, 1 + count / 5)


class Search:
    """Improves the incumbent from a solved root. An iteration is one annealed dive on every thread."""

    def __init__(self, root: ColumnGeneration, incumbent: Incumbent, seed: int, threads: int) -> None:
        self.root, self.incumbent, self.threads = root, incumbent, threads
        self.random = np.random.default_rng(seed)
        self.iterations = 0
        self._loops: dict[int, ColumnGeneration] = {}
        self._tries: Counter[int] = Counter()  # per number of duties, since the incumbent's number last changed
        self._count, self._length = 0, 0.0
        self._reached: dict[int, int] = {}
        self._seconds_per_step = 0.0

    def improve(self, budget: Budget, iterations: int = 1, timed: bool = False) -> None:
        """Dives last a number of steps, and repeat exactly; if `timed`, they last a time that fits the budget."""
        for _ in range(iterations):
            if budget.spent or self.incumbent.optimal:
                return
            if isinstance(self.root.pricer, TablePricer) and isinstance(self.root.master, FirstOrderMaster):
                self._anneal(self.root.pricer, budget, timed)
            else:
                self._postprocess(budget)
            self.iterations += 1

    def _postprocess(self, budget: Budget) -> None:
        """Annealing needs the fast master and pricer; with others, the paper's heuristics search."""
        if self.iterations == 0:
            self.incumbent.offer(Dive(self.root.copy(), []).finish(budget))
        fraction, seed = self.random.uniform(0.2, 0.7), int(self.random.integers(1 << 31))
        postprocess(self.root, self.incumbent, budget, "random", fraction, 5, seed)

    def _anneal(self, pricer: TablePricer, budget: Budget, timed: bool) -> None:
        incumbent, plan = self.incumbent, Duties.of(self.incumbent.plan)
        counts = [self._next_count(budget) for _ in range(self.threads)]
        annealers = {count: Annealer(self._loop(count, budget), pricer, plan) for count in set(counts)}
        chains, reached = [], dict.fromkeys(counts, 0)
        for count, random in zip(counts, self.random.spawn(self.threads), strict=True):
            annealer, state = annealers[count], annealers[count].start
            if self.iterations and random.random() < RH:
                state = annealer.reheated(plan, int(share_fixed(count, 0)), random)
            chains.append(Chain(annealer, state, random, incumbent.cost))
        sweeps = min(FIRST_SWEEPS * GROWTH ** min(self._length, 100), MOST_SWEEPS) * (self.iterations > 0)
        steps = sweeps * counts[0] / freed_per_step(counts[0])
        with ThreadPoolExecutor(self.threads) as pool:
            if sweeps:
                began = budget.elapsed
                list(pool.map(lambda chain: setattr(chain, "state", chain.grow(int(share_fixed(chain.annealer.count, 0)), budget)), chains))
                seconds = steps * self._seconds_per_step
                if 2 * seconds > budget.remaining:
                    seconds = 0.97 * budget.remaining
                for stage in range(STAGES):
                    part = budget.part(seconds / STAGES if timed and seconds else math.inf)
                    share = math.inf if timed and seconds else math.ceil(steps / STAGES)
                    list(pool.map(lambda chain: chain.anneal(stage, share, part), chains))
                    self._collect(chains)
                    for chain in chains:
                        if chain.lowest < incumbent.cost:
                            reached[chain.annealer.count] = stage + 1
                    if not self._select(chains, stage) or budget.spent or incumbent.optimal:
                        break
                self._seconds_per_step = (budget.elapsed - began) / max(chains[0].steps, 1)
                self._reached |= reached
                self._length += (stage + 1) / STAGES
            else:
                began = budget.elapsed
            ends = list(pool.map(lambda chain: chain.grow(math.inf, budget, incumbent.cost), chains))
            if not sweeps:
                self._seconds_per_step = (budget.elapsed - began) * freed_per_step(counts[0]) / counts[0] / 2
        self._collect(chains)
        if T('LOG',0): print('   it%d K%s t%.1f steps %d st%d val %.3f inc %.3f %d'%(self.iterations,counts,budget.elapsed,chains[0].steps,stage if sweeps else 0,100*(ends[0].value/self.root.bound-1),100*(incumbent.cost/self.root.bound-1),len(incumbent.plan)))
        if self.iterations == 0 and not ends[0].complete:
            incumbent.offer(complete_greedily(self.root, chains[0].annealer.plan(ends[0])))

    def _collect(self, chains: list[Chain]) -> None:
        for chain in chains:
            if chain.best:
                self.incumbent.offer(chain.best)
        for chain in chains:
            chain.best, chain.best_cost = [], self.incumbent.cost

    def _select(self, chains: list[Chain], stage: int) -> bool:
        """Let hopeless dives, and the worst of each number of duties, go on from better ones. False if none is left."""
        cost = self.incumbent.cost
        ceiling = cost + HOPELESS * (cost - self.root.bound)
        ranked = sorted(chains, key=lambda chain: chain.lowest)
        if all(chain.frozen or chain.lowest > ceiling for chain in chains) and stage > 1:
            return False
        for chain in ranked[len(ranked) // 2 :]:
            peers = [other for other in ranked if other.annealer is chain.annealer or chain.lowest > ceiling]
            if len(peers) > 1 and (chain is peers[-1] or chain.lowest > ceiling):
                chain.annealer, chain.state = peers[0].annealer, peers[0].state
        return True

    def _next_count(self, budget: Budget) -> int:
        """Mostly the incumbent's number of duties, and a neighbouring one as far as its bound leaves room."""
        cost, own = self.incumbent.cost, len(self.incumbent.plan)
        usual = max(round(1.004 * self.root.master.values.sum() + 0.45), 1) if self.root.rounds else own
        if self.iterations == 0 or (own > usual and not self._tries[usual]):
            self._tries[usual] += self.iterations > 0
            return usual
        if own != self._count:
            self._count, self._tries = own, Counter({usual: int(own > usual)})
        room = {count: cost - self._loop(count, budget).bound for count in (own, own - 1, own + 1) if count > 0}
        weight = {own: 1.0 * (room[own] > 0) + 1e-9, own + 1: 0.5 * max(room[own + 1] / max(room[own], room[own + 1], 1e-9), 0.0) ** 4}
        if room.get(own - 1, 0) > 0:
            weight[own - 1] = 0.1 + T('CH',1.2) * (self._reached.get(own - 1, 0.7 * STAGES) / STAGES) ** 3
        count = max(weight, key=lambda count: weight[count] / (self._tries[count] + 0.6))
        self._tries[count] += 1
        return count

    def _loop(self, count: int, budget: Budget) -> ColumnGeneration:
        """The root, solved for exactly this many duties."""
        if count not in self._loops:
            program, loop = self.root.program, self.root.copy()
            penalty = COUNT_PENALTY * program.dearest_duty
            loop.restart(replace(program, fewest_duties=count, most_duties=count, count_penalty=penalty))
            loop.solve(budget.part(budget.remaining / 10), 1e-4, rounds=40)
            self._loops[count] = loop
        return self._loops[count]
