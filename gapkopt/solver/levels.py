"""Settle the levels one by one, the highest first, and share the time among them."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from gapkopt.model.assignment import Assignment
from gapkopt.model.result import Level
from gapkopt.solver.attempt import Attempt
from gapkopt.solver.counting import FlowAttempt
from gapkopt.solver.listing import new_attempt
from gapkopt.solver.monitor import Monitor
from gapkopt.solver.standing import Costs, Standing, is_worse
from gapkopt.solver.weighing import Weighing, has_objective, sole_extreme
from gapkopt.solver.worst import WorstSum

if TYPE_CHECKING:
    from gapkopt.solver.unlisted import Unlisted

MOST_BOOST = 400
"""A factor that has grown by so many binary orders will not do at any size."""


class Levels:
    """The work of one call on the levels of its instance."""

    def __init__(self, standing: Standing, monitor: Monitor) -> None:
        self.standing, self.monitor, self.instance = standing, monitor, standing.instance
        self.weighing = Weighing(standing, monitor.aim)
        self.worst_sums: dict[int, WorstSum] = {}

    def settle(self) -> None:
        """Work until all is done or a limit is met. Time that is left over goes round again."""
        instance, standing, monitor = self.instance, self.standing, self.monitor
        if not instance.goals:
            if flow := FlowAttempt.of(instance):
                self._solve(0, monitor.deadline, flow)
            if not (flow and standing.is_done(0)):
                self._solve(0, monitor.deadline)
            return
        priorities = list(instance._priorities)
        if len(priorities) > 1 and not (
            has_objective(instance) or any(g.priority == 0 for g in instance.goals)
        ):
            standing.claim("nothing", {0: 1}, {}, 0)
            priorities.remove(0)
        waiting = priorities
        while waiting:
            for k, priority in enumerate(waiting):
                later = len(waiting) - 1 - k
                share = 2 / (later + 3) if later else 1
                self._settle_one(priority, time.perf_counter() + share * monitor.seconds_left())
                if standing.answer is None or monitor.is_over():
                    return
            is_timed = monitor.options.time_limit is not None
            waiting = [p for p in priorities if is_timed and not standing.is_done(p)]

    def _settle_one(self, priority: int, until: float) -> None:
        k = sole_extreme(self.instance, priority)
        if k is not None and WorstSum.suits(self.weighing, k):
            if k not in self.worst_sums:
                self.worst_sums[k] = WorstSum(self.weighing, k)
            self.worst_sums[k].search(self.run, self.monitor, until)
        else:
            while not self.standing.is_done(priority) and self._solve(priority, until):
                if max(self.weighing.boost.values()) > MOST_BOOST:
                    self.standing.end(priority, proven=False)

    def _solve(self, priority: int, until: float, flow: FlowAttempt | None = None) -> bool:
        """Make an attempt at a level; say whether another is due, with larger factors."""
        standing, instance = self.standing, self.instance
        aim, gain = self.weighing.aim(priority)
        if len(aim.factors) > 1:  # This bound is often closer than that of the weighted sum.
            standing.claim(priority, {priority: 1}, {}, self.weighing.size(priority).least)
        attempt = flow or new_attempt(instance, aim, gain)
        incumbent, key, is_refuted = attempt.incumbent, object(), False
        within = {
            instance.goals[k].priority: standing.costs[instance.goals[k].priority]
            for k in aim.worst
        }

        def look(found: Assignment | None) -> bool:
            nonlocal is_refuted
            if found and not is_refuted:
                is_refuted = self.weighing.is_refuted(aim, standing.costs_of(found))
            standing.claim(key, aim.factors, within, incumbent.figures()[1])
            if incumbent.closed and standing.answer and not is_refuted:
                standing.end(priority, proven=self._proves(attempt, gain, within))
            return is_refuted or standing.is_done(priority)

        self.run(attempt, look, until, 1.0)
        return is_refuted and not self.monitor.is_over() and time.perf_counter() < until

    def _proves(self, attempt: "Attempt | Unlisted", gain: float, within: Costs) -> bool:
        """Say whether a closed attempt proves its level. Its worst sums have some leeway."""
        if not (attempt.incumbent.provable and attempt.incumbent.best):
            return False
        costs = self.standing.costs_of(attempt.plan) if within else {}
        is_within = not any(is_worse(costs[p], most) for p, most in within.items())
        return is_within and self.weighing.can_tell(attempt.aim, gain)

    def run(
        self,
        attempt: "Attempt | Unlisted",
        look: Callable[[Assignment | None], bool],
        until: float,
        effort: float,
    ) -> None:
        """Run an attempt until `look` ends it or, once there is an answer, until a time.

        `look` is called whenever the attempt has news, with its plan if that is new.
        """
        standing, monitor, incumbent = self.standing, self.monitor, attempt.incumbent
        seen, seen_bound, is_enough = None, None, False

        def take_news() -> bool:
            nonlocal seen, seen_bound, is_enough
            if incumbent.best is not seen or incumbent.bound != seen_bound:
                found = None if incumbent.best is seen else attempt.plan
                seen, seen_bound = incumbent.best, incumbent.bound
                standing.offer(found)
                is_enough = look(found)
                monitor.record(standing.levels())
            return is_enough

        def show_figures() -> bool:
            # Without goals the form's figures are the call's, which spares checking each plan.
            monitor.record((Level(0, *incumbent.figures()),))
            return incumbent.within(standing.gap_limit)

        budget = monitor.budget(attempt.pairs, effort)
        if self.instance.goals:
            watch = take_news
            budget.seconds_left = lambda: (
                max(min(until, monitor.deadline) - time.perf_counter(), 0.0)
                if standing.answer
                else monitor.seconds_left()
            )
        else:
            watch, budget.gap_limit = show_figures, standing.gap_limit
        try:
            attempt.run(
                standing.answer or standing.initial, budget, lambda: watch() | monitor.is_over()
            )
        finally:
            if attempt.is_infeasible and standing.answer is None:
                standing.refutation = attempt
            standing.offer(attempt.plan if incumbent.best is not seen else None)
            look(
                attempt.plan
                if incumbent.best is not seen and len(attempt.aim.factors) > 1
                else None
            )
        if self.instance.goals:
            monitor.record(standing.levels())
