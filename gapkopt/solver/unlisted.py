"""An attempt at an instance whose agents or jobs come in kinds, without listing its pairs.

Its packing gives first answers, bounds and fast searches. Windows of a few pairs give the engine
its turn, with every rule. If the pairs are not too many, the engine has them all in the end.
"""

import math
import time
from collections.abc import Callable
from fractions import Fraction
from functools import partial

import attrs
import numpy as np

from gapkopt.form.packing import Lowered
from gapkopt.methods.method import Budget
from gapkopt.methods.packing import streams
from gapkopt.methods.packing.streams import Known, News, Stream
from gapkopt.model.assignment import UNASSIGNED, Assignment
from gapkopt.model.instance import Instance
from gapkopt.model.numbers import TOLERANCE
from gapkopt.model.value import assemble
from gapkopt.native.jit import Flags, Ints
from gapkopt.rules.draft import Aim
from gapkopt.rules.window import MOST_LISTED, MOST_SEARCHED
from gapkopt.solver.attempt import Attempt
from gapkopt.solver.bundles import bundle_sizes, bundles
from gapkopt.solver.lanes import Lane, race
from gapkopt.solver.newcomers_window import placed_around
from gapkopt.solver.record import Record, least_values
from gapkopt.solver.windows import improved, mended, within_limits
from gapkopt.solver.workers import Workers

MANY_PAIRS, MOST_PAIRS, LONG = 500_000, 30_000_000, 5
"""The engine gets many pairs in the end, twice that in over so many seconds, and the most for a
proof."""

PAIRS_A_SECOND = 2_000_000
"""For a proof, or where the packing has no good search, it gets so many for each second left."""

HEAD_START, PACKING_SHARE, HEAD_START_WORK = 0.15, 0.7, 1_000_000_000
"""The share of the budget before the engine: in general, and if the packing has a good search. If
there is no budget, it is a share of this."""

PAIRS_A_JOB = 10
"""The budget without a time limit is that for so many pairs a job."""

MINOR_WEIGHT, MAJOR_WEIGHT = 0.25, 2.0
"""The weights of the lanes that seldom gain, and of those that mostly end the call."""


class Unlisted:
    """It has the face of an `Attempt`."""

    def __init__(
        self, instance: Instance, aim: Aim, resolution: float, lowered: Lowered | None
    ) -> None:
        self.instance, self.aim, self.resolution, self.lowered = instance, aim, resolution, lowered
        self.incumbent, self.count = Record(instance, aim), instance._kinds.count
        self.pairs = min(self.count, PAIRS_A_JOB * len(instance.jobs))
        self.listed: Attempt | None = None
        self.near_miss = self._plan(np.full(len(instance.jobs), UNASSIGNED))
        """The plan that breaks least, while none is feasible."""
        self.known = Known(None, np.zeros((0, 0)))
        self.is_too_full = False
        self.floor = Fraction()
        """What every plan costs beside its packing."""
        self.is_at_home = False
        """Whether the packing's searches know all, and do better than the engine."""
        if lowered is None:
            self.incumbent.take_objective_bound(least_values(instance))
            return
        self.known = self.known._replace(price=np.zeros_like(lowered.overload))
        peaks = (
            x * Fraction(streams.least_peak(lowered, r)) for r, x in enumerate(lowered.peak) if x
        )
        self.floor, packing = sum(peaks, lowered.offset), lowered.packing
        self.is_at_home = lowered.is_all and (packing.is_flat or bundle_sizes(packing) is not None)
        if any(lowered.peak) and (packing.opening.any() or np.isfinite(packing.left_out).any()):
            self.is_at_home = False  # The search for a peak cannot trade it against other costs.

    @property
    def plan(self) -> Assignment | None:
        """The best plan."""
        return self.incumbent.best

    @property
    def is_infeasible(self) -> bool:
        """Whether it is proven that nothing fits."""
        return self.incumbent.closed and self.incumbent.best is None

    def reason(self) -> str:
        """Say why nothing fits."""
        if self.listed:
            return self.listed.reason()
        assert self.lowered
        if (job := self.lowered.homeless_job()) is not None:
            return f"Job {self.instance.jobs[job]!r} fits no agent."
        most = "" if self.instance.max_agents is None else " that max_agents allows"
        return f"The jobs that must be placed need more room than the agents{most} have."

    def run(self, start: Assignment | None, budget: Budget, watch: Callable[[], bool]) -> None:
        """Work from a start, feasible or not."""
        record, began = self.incumbent, time.perf_counter()
        share = PACKING_SHARE if self.is_at_home else HEAD_START
        seconds = share * budget.seconds_left()
        work = math.inf if budget.timed else share * min(budget.limit, HEAD_START_WORK)

        is_flat = self.lowered and self.lowered.packing.is_flat and not self.instance.goals
        is_searched = not (self.is_at_home or is_flat)
        wanted = MOST_PAIRS if budget.exact else MOST_SEARCHED * is_searched
        least = MANY_PAIRS * (2 if LONG < budget.seconds_left() < math.inf else 1)
        most = max(min(PAIRS_A_SECOND * budget.seconds_left(), wanted), least)

        def is_engine_due() -> bool:
            is_late = (
                self.is_too_full or budget.work > work or time.perf_counter() > began + seconds
            )
            return is_late and self.count <= (most if record.best else max(most, MOST_LISTED))

        if start is not None:
            self._offer(start)
            self._offer(start := placed_around(start, self.aim, budget, watch))
        with Workers(budget, lambda: watch() or record.closed) as workers:
            race(self._open(workers, start), record, workers, is_engine_due)
            is_due = not workers.is_over() and is_engine_due()
        if is_due:
            self._hand_over(budget, watch)

    def _open(self, workers: Workers, start: Assignment | None) -> list[Lane]:
        """Find first prices and answers, and return the lanes."""
        lowered, budget, stop = self.lowered, workers.budget, workers.stop
        count = max(budget.threads, 2) if budget.timed else 2
        seeds = [2 * count * budget.seed + k for k in range(count)]
        windows = [self._window_lane(seed) for seed in seeds]
        if not lowered:
            return windows
        covers = self._lane(streams.covers(lowered, stop))
        covers.finish(workers.call(covers.plan()))
        if start is not None and (start.agent_of == UNASSIGNED).any():
            self._take_greedy(lowered, workers, lowered.bin_of(start.agent_of))
        if self.plan is None or not workers.is_over():
            self._take_greedy(lowered, workers, None)
        search = streams.peaks if any(lowered.peak) else streams.auctions
        lanes = [self._lane(search(lowered, seed, stop)) for seed in seeds]
        if not any(lowered.peak):
            work_left = budget.work_left() if budget.timed else budget.limit
            on_kinds = streams.patterns(lowered, budget.seed, work_left, stop)
            for stream in (on_kinds, bundles(lowered, budget.seed, stop)):
                lanes.insert(0, attrs.evolve(self._lane(stream), weight=MAJOR_WEIGHT))
        for lane in windows if lowered.is_all else lanes:
            lane.weight *= MINOR_WEIGHT
        for lane in windows if self.is_at_home else ():
            lane.turn = 2 * streams.SLICE / MINOR_WEIGHT
        return (
            [covers, *lanes, *windows]
            if self.plan or lowered.is_all
            else [*windows, covers, *lanes]
        )

    def _take_greedy(self, lowered: Lowered, workers: Workers, start: Ints | None) -> None:
        """Try the greedy rules. Even a call that is over gets the first one."""

        def run(rule: Callable[[Flags], Ints], stop: Flags) -> tuple[News, Assignment | None]:
            return self._checked(News(0, rule(stop)), workers.stop)

        first, *others = streams.greedy_rules(lowered, self.known.price, start)
        workers.submit(self._take_plan, lambda _: run(first, workers.abort))
        for rule in others:
            while len(workers.pending) >= workers.first_window:
                workers.collect()
            if not workers.is_over():
                workers.submit(self._take_plan, partial(run, rule))
        while workers.pending:
            workers.collect()

    def _lane(self, stream: Stream) -> Lane:
        def advance(known: Known, stop: Flags) -> tuple[News, Assignment | None] | None:
            try:
                return self._checked(stream.send(known), stop)
            except StopIteration:
                return None

        next(stream)
        return Lane(lambda: partial(advance, self.known), lambda x: x and self._take_plan(x))

    def _checked(self, news: News, stop: Flags) -> tuple[News, Assignment | None]:
        """Return the news with its plan, mended if it breaks limits that the packing lacks."""
        assert self.lowered
        if news.bin_of is None:
            return news, None
        plan = self._plan(self.lowered.agent_of(news.bin_of))
        return news, plan if self.lowered.is_all else within_limits(plan, self.aim, stop)

    def _plan(self, agent_of: Ints) -> Assignment:
        """Return a plan, checked here so that the caller's thread need not."""
        plan = assemble(Assignment, {"instance": self.instance, "agent_of": agent_of})
        _ = plan._levels if plan.feasible else plan._total_violation
        return plan

    def _take_plan(self, found: tuple[News, Assignment | None]) -> float:
        (news, plan), lowered = found, self.lowered
        assert lowered
        if plan is not None:
            self._offer(plan)
        if news.price is not None:
            self.known = self.known._replace(price=news.price)
        if news.bound > lowered.ceiling:
            self.is_too_full = True
            if self.count > MOST_LISTED and self.plan is None:
                self.incumbent.close(provable=True)
        elif news.bound > -math.inf:
            bound = max(news.bound, 0)
            bound = lowered.step * math.ceil(bound / lowered.step) if lowered.step else bound
            self.incumbent.take_objective_bound(self.floor + lowered.unit * Fraction(bound))
        return news.work

    def _offer(self, plan: Assignment) -> None:
        self.incumbent.offer(plan)
        if self.plan is plan and self.lowered:
            self.known = self.known._replace(bin_of=self.lowered.bin_of(plan.agent_of))
        elif self.plan is None and _misses(plan) <= _misses(self.near_miss):
            self.near_miss = plan

    def _window_lane(self, seed: int) -> Lane:
        random, tries = np.random.default_rng([seed, 2]), iter(range(2**62))

        def run(start: Assignment, stop: Flags) -> tuple[Assignment, Assignment | None, float]:
            if start.feasible:
                found, work = improved(start, self.aim, random, stop)
            else:
                found, work = mended(
                    start, self.aim, next(tries), random, stop, is_hasty=seed % 2 == 0
                )
            return start, None if found is None else self._plan(found), work

        def finish(result: tuple[Assignment, Assignment | None, float]) -> float:
            (start, found, work), best = result, self.plan
            if found and best and best is not start and start.feasible:
                # Another lane has changed the plan meanwhile, perhaps in other places.
                has_moved = found.agent_of != start.agent_of
                self._offer(self._plan(np.where(has_moved, found.agent_of, best.agent_of)))
            if found:
                self._offer(found)
            return work

        return Lane(lambda: partial(run, self.plan or self.near_miss), finish)

    def _hand_over(self, budget: Budget, watch: Callable[[], bool]) -> None:
        """Let the engine work on all pairs, and keep the record in step."""
        listed = self.listed = Attempt(self.instance, self.aim, self.resolution)
        incumbent, record, seen = listed.incumbent, self.incumbent, None

        def keep_up() -> bool:
            nonlocal seen
            if incumbent.best is not seen and (plan := listed.plan):
                seen = incumbent.best
                record.offer(plan)
            value, bound = incumbent.figures()
            if bound is not None:
                record.raise_bound(record.sign * bound)
            if incumbent.closed and not record.closed:
                is_met = value is None or record.cost <= record.sign * value + TOLERANCE * abs(
                    value
                )
                record.close(provable=incumbent.provable and is_met)
            return watch() or record.closed

        try:
            listed.run(self.plan or self.near_miss, budget, keep_up)
        finally:
            keep_up()


def _misses(plan: Assignment) -> tuple[int, float]:
    return len(plan.agent_of) - len(plan._plan.placed), plan._total_violation
