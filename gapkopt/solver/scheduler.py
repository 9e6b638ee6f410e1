"""Share the work between methods, which feed each other through the incumbent.

Each exact method gets the share that it asks for, one task at a time. The searches get the rest:
most goes to the one that has lately improved the answer, or that comes closest on its own.
"""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import attrs

from gapkopt.methods.method import Helper, Method, Search, Shared, Task
from gapkopt.native.jit import Flags
from gapkopt.solver.workers import Workers

PATIENCE, WIDE_GAP = 100_000_000, 0.005
"""A search that is at home has failed if after this much work it has no answer within this gap."""

LATE, LATE_WORK_A_JOB = 2_000_000_000, 100_000
"""If it has one, the others join so late that they take little from the runs that gain most."""

INFEASIBLE_FACTOR = 3
"""The budget is this many times larger while nothing is feasible: any answer beats none."""

HEAD_START = 4
"""The searches' tasks that end before others begin: a good solution makes a proof smaller."""

SEARCH_SHARE, FAR_SEARCH_SHARE, FAR_GAP = 0.25, 1.0, 0.02
"""The searches get at least this share together, and this while no answer is within this gap."""

LEAST_WEIGHT = 0.04
"""A search that trails keeps this weight beside the leader's 1, in case its time comes."""

UNANSWERED_WEIGHT = 0.25
"""The weight of the other searches while nothing is feasible."""

CLOSENESS = 3
"""A search's weight falls with this power of how far from the bound it ends on its own."""

HELPER_WEIGHT = 0.08, 3.0
"""A search with no results of its own, which only improves the others', is weighed against them all
by what it has lately gained for its work: at least and at most so."""


@attrs.define(eq=False)
class _Account:
    """What one method has had, and what it has given."""

    method: Any
    turn: float = 0.0  # the work that it has had, each piece divided by its share at the time
    running: int = 0
    finished: int = 0
    gains: list[int] = attrs.Factory(list)  # all work so far, at each better answer that it gave
    gained: float = 0.0  # lately, in costs
    charged: float = 0.0  # lately


class Scheduler:
    """Runs tasks until the incumbent is closed or a limit is met."""

    def __init__(self, shared: Shared, workers: Workers) -> None:
        self.shared, self.workers = shared, workers
        self.incumbent, self.budget = shared.incumbent, shared.budget
        self.searches: list[_Account] = []
        self.methods: list[_Account] = []
        self.helpers: list[_Account] = []
        self.now = 0.0
        """The turn of the latest task. A method that has paused goes on from here."""

    def add_search(self, search: Search) -> None:
        """Let a search take part from now on."""
        self.searches.append(_Account(search, self.now))

    def add_helper(self, helper: Helper) -> None:
        """Let a search take part that only improves the best solution."""
        self.helpers.append(_Account(helper, self.now))

    def add_methods(self, methods: Sequence[Method]) -> None:
        """Let exact methods take part from now on."""
        self.methods += [_Account(method, self.now) for method in methods]

    def is_over(self) -> bool:
        """Say whether no more work is to be done on the form."""
        is_spent = not (self.workers.pending or self._has_budget())
        return self.workers.is_over() or self.incumbent.is_finished or is_spent

    def needs_help(self) -> bool:
        """Say whether a search that is at home has had its time without the others."""
        if not self.incumbent.within(WIDE_GAP):
            return self.budget.work > PATIENCE
        return self.budget.work > LATE + LATE_WORK_A_JOB * self.shared.form.jobs

    def run(self, until: Callable[[], bool] = bool) -> None:
        """Work until it is over, or pause once `until` says so."""
        workers = self.workers
        while not self.is_over():
            if until():
                return
            # The first tasks are few, since the later ones learn from them.
            room = min(workers.window, self._searched() + workers.first_window)
            while len(workers.pending) < room and self._has_budget() and not self._is_reserved():
                self._submit_next()
            workers.collect()
        if not (workers.in_order and workers.is_over()):
            workers.drain()

    def _is_reserved(self) -> bool:
        """Say whether a task that waited for a thread would take it from a method that is due."""
        if self.workers.in_order or len(self.workers.pending) < self.workers.first_window:
            return False
        turn = min(account.turn for account in self.searches)
        return any(account.running and account.turn <= turn for account in self.methods)

    def _searched(self) -> int:
        return sum(account.finished for account in self.searches)

    def _has_budget(self) -> bool:
        factor = 1 if self.incumbent.best else INFEASIBLE_FACTOR
        return self.budget.work < self.budget.limit * factor

    def _shares(self) -> dict[_Account, float]:
        has_begun = self._searched() >= HEAD_START
        shares = {account: account.method.share() * has_begun for account in self.methods}
        is_near = self.incumbent.best and (self.budget.exact or self.incumbent.within(FAR_GAP))
        rest = max(1 - sum(shares.values()), SEARCH_SHARE if is_near else FAR_SEARCH_SHARE)
        weights = self._weights()
        weights += [sum(weights) * self._helpfulness(account) for account in self.helpers]
        for account, weight in zip(self.searches + self.helpers, weights, strict=True):
            shares[account] = rest * weight / sum(weights)
        return shares

    def _weights(self) -> list[float]:
        """Weigh the searches by their results on their own, and by their recent gains."""
        if self.incumbent.best is None:  # The search that joined last reaches all pairs.
            return [UNANSWERED_WEIGHT] * (len(self.searches) - 1) + [1.0]
        bound = self.incumbent.bound
        gaps = [max(account.method.fresh - bound, 1e-300) for account in self.searches]
        closest = min(gaps)
        weights = [1.0 if gap == closest else (closest / gap) ** CLOSENESS for gap in gaps]
        recent = [
            sum(at > self.budget.work / 3 for at in account.gains) for account in self.searches
        ]
        bonus = [count / (sum(recent) + 2) for count in recent]
        return [
            max(weight + extra, LEAST_WEIGHT) for weight, extra in zip(weights, bonus, strict=True)
        ]

    def _helpfulness(self, helper: _Account) -> float:
        usual = max(a.gained / (a.charged + 1) for a in self.searches)
        ratio = helper.gained / (helper.charged + 1) / (usual + 1e-300)
        return min(max(ratio, HELPER_WEIGHT[0]), HELPER_WEIGHT[1])

    def _submit_next(self) -> None:
        shares = self._shares()
        ready = [a for a in self.methods if shares[a] > 0 and not a.running]
        # Until its first task ends, nobody knows how long a search would hold a second thread.
        ready += [a for a in self.searches if a.finished or not a.running] or self.searches
        account = min(ready + self.helpers, key=lambda a: a.turn)
        self.now = max(self.now, min(a.turn for a in self.searches))
        task, share = account.method.plan(), shares[account]
        credit = 0.25 * self.now  # What a method was kept from using is not lost at once.
        account.turn = max(account.turn, self.now - credit) + task.work / share
        account.running += 1
        self.workers.submit(
            partial(self._finish, account, task, share), partial(timed, task.run), task.work
        )

    def _finish(
        self, account: _Account, task: Task, share: float, outcome: tuple[Any, float]
    ) -> None:
        cutoff, (result, seconds) = self.incumbent.cutoff, outcome
        had_answer, work = self.incumbent.best is not None, task.finish(result)
        # Under a time limit the clock is the fairer judge, and results need not repeat.
        charged = 1e9 * seconds if self.budget.timed else work
        account.turn += (charged - task.work) / share
        account.running -= 1
        account.finished += 1
        self.budget.work += work
        # What is a third of all work ago counts about a third.
        memory = 1 / (1 + 3 * work / (self.budget.work + 1))
        for other in self.searches + self.helpers:
            other.gained, other.charged = memory * other.gained, memory * other.charged
        account.gained += (cutoff - self.incumbent.cutoff) * had_answer
        account.charged += charged
        if self.incumbent.cutoff < cutoff:
            account.gains.append(self.budget.work)


def timed(run: Callable[[Flags], Any], stop: Flags) -> tuple[Any, float]:
    """Return the result of a task, and the seconds that it took."""
    began = time.perf_counter()
    return run(stop), time.perf_counter() - began
