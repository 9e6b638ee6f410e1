"""Settle the worst of many jobs' sums by bisection.

Whether every sum can be at least so good is a question that the methods do well, and often a flow.
Here a sum's *badness* is the sum, negated if the goal is the smallest.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from gapkopt.form.units import common_unit
from gapkopt.model.assignment import Assignment
from gapkopt.model.numbers import TOLERANCE
from gapkopt.model.tolerance import cancelling
from gapkopt.rules.window import is_huge
from gapkopt.solver.attempt import Attempt
from gapkopt.solver.monitor import Monitor
from gapkopt.solver.standing import is_worse
from gapkopt.solver.weighing import Weighing

Run = Callable[[Attempt, Callable[[Assignment | None], bool], float, float], None]

FIRST_SHARE = 0.12
"""A question first has this share of the level's time or work, and twice as much in each round."""

CLOSE = 0.05
"""A round ends when undecided questions come this close to the answer, as a share of the gap."""


class WorstSum:
    """The search for the best value of one goal of the largest or the smallest sum."""

    @staticmethod
    def suits(weighing: Weighing, k: int) -> bool:
        """Say whether the goal's sums are those of jobs, below at most one weighted level."""
        terms, goal = weighing.instance._goal_terms[k], weighing.instance.goals[k]
        is_listed = not is_huge(weighing.instance)
        return is_listed and terms.shape[1] > 1 and len(weighing.above(goal.priority)[1]) <= 1

    def __init__(self, weighing: Weighing, k: int) -> None:
        instance = weighing.instance
        self.weighing, self.standing, self.k, self.goal = (
            weighing,
            weighing.standing,
            k,
            instance.goals[k],
        )
        self.side, terms = 1 if self.goal.minimize else -1, instance._goal_terms[k]
        weights = self.side * np.append(terms.entries(instance.pairs)[2], 0)
        groups = np.asarray(terms.job_group)
        self.values = np.unique(weights) if np.bincount(groups[groups >= 0]).max() == 1 else None
        """All that a sum can be, if each has one job."""
        lightest = np.abs(weights).min(where=weights != 0, initial=np.abs(weights).max())
        self.unit, self.size = common_unit(weights), max(cancelling(weights), float(lightest))
        self.share, self.lacks_work = FIRST_SHARE, False
        """Whether a question of this round is undecided for want of work, and not of digits."""

    def _floor(self, badness: float) -> float:
        """Return the worst that a sum can be without passing a badness."""
        if self.values is not None:
            place = np.searchsorted(self.values, badness, "right")
            return self.values[place - 1].item() if place else -math.inf
        return math.floor(badness / self.unit + 0.01) * self.unit if self.unit else badness

    def _next(self, badness: float, direction: int) -> float:
        """Return the next that a sum can be, above a badness that it can have, or below."""
        if self.values is not None:
            place = np.searchsorted(self.values, badness) + direction
            return (
                self.values[place].item() if 0 <= place < len(self.values) else direction * math.inf
            )
        if self.unit:
            return (round(badness / self.unit) + direction) * self.unit
        return badness + direction * TOLERANCE * max(abs(badness), self.size)

    def _reached(self) -> float:
        answer = self.standing.answer
        return math.inf if answer is None else self.side * answer.measures[self.k]

    def search(self, run: Run, monitor: Monitor, until: float) -> None:
        """Ask until the level is done, or its time or work is up."""
        standing, priority = self.standing, self.goal.priority
        least = standing.sign * self.weighing.size(priority).least
        standing.claim(self, {priority: 1}, {}, standing.sign * least)
        known = standing.sign * (standing.level(priority).bound or 0) / self.goal.cost
        hope = least = max(
            self._floor(known), self.values[0].item() if self.values is not None else -math.inf
        )
        began, options = time.perf_counter(), monitor.options
        target = least if standing.answer or self.values is None else math.inf
        while not standing.is_done(priority):
            end = time.perf_counter() + self.share * (until - began)
            verdict = self._ask(
                run, target, until if options.method == "exact" else min(end, until)
            )
            if standing.answer is None or monitor.is_over():
                return
            top = self._next(self._reached(), -1)
            if verdict is False:
                least = self._next(target, 1)
            if least > top:
                standing.end(priority, proven=True)
            if time.perf_counter() >= until:
                return
            hope = max(least, hope if verdict else self._next(target, 1))
            if hope > top or (verdict is None and top - hope < CLOSE * (top - least)):
                if not (standing.is_done(priority) or self.lacks_work):
                    standing.end(priority, proven=False)
                if options.time_limit is None:
                    return
                hope, self.share, self.lacks_work = least, 2 * self.share, False
            is_last_try = verdict is False and self.values is None and target < top
            target = top if is_last_try else self._floor((hope + top) / 2)

    def _ask(self, run: Run, target: float, until: float) -> bool | None:
        """Say whether every sum can be as good as a target, or None if that was not decided."""
        standing, priority = self.standing, self.goal.priority
        worst, weighted = self.weighing.above(priority)
        above = {p: cost for p, cost in standing.costs.items() if p > priority}
        if target < math.inf:
            worst[self.k] = self.side * target
        # A limit on one job only removes pairs. A sum of several is best drawn up by a cost.
        is_soft = None if weighted or self.values is not None else self.k
        aim = self.weighing.new_aim(
            factors=dict.fromkeys(weighted, 1), worst=worst, is_soft=is_soft
        )
        attempt = Attempt(standing.instance, aim)
        allowed = above[weighted[0]] if weighted else 0

        def is_impossible() -> bool:
            bound = attempt.incumbent.figures()[1]
            return attempt.is_infeasible or (
                bound is not None and is_worse(standing.sign * bound, allowed)
            )

        def is_met() -> bool:
            return self._reached() < (
                (target + self._next(target, 1)) / 2 if target < math.inf else target
            )

        def look(_: Assignment | None) -> bool:
            return standing.answer is not None and (is_met() or is_impossible())

        run(attempt, look, until, 2 * FIRST_SHARE)
        if is_met() or not is_impossible():
            self.lacks_work |= not (is_met() or attempt.incumbent.closed)
            return is_met() or None
        if standing.answer is not None:
            bound = target if self.values is None and not self.unit else self._next(target, 1)
            standing.claim(object(), {priority: 1}, above, standing.sign * self.goal.cost * bound)
        return False
