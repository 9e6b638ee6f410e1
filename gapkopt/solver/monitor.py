"""The clock, the callback and the history of one call. All of it runs in the caller's thread."""

import math
import sys
import time
from typing import Any

from gapkopt.methods.method import Budget
from gapkopt.model.numbers import show
from gapkopt.model.result import Level, Progress, relative_gap
from gapkopt.rules.draft import Aim
from gapkopt.solver.options import Options

TICK = 0.1
"""Seconds between calls of the callback while nothing improves."""

CHECK_SECONDS_A_JOB, CHECK_SECONDS_A_LIMIT = 2.5e-7, 3e-5
"""The time kept back for checking the answer."""

GRACE = 0.2
"""However short the time limit, the rules are lowered for so long: a first answer is worth it."""

BASE_WORK, WORK_A_PAIR = 1_000_000_000, 8_000
"""The budget without a time limit, before `effort`: about a second, and more on many pairs."""


class Monitor:
    """Decides when to stop for reasons from outside, and reports progress."""

    def __init__(self, options: Options, jobs: int, limits: int = 0) -> None:
        self.options = options
        self.start = self._called = time.perf_counter()
        seconds = math.inf if options.time_limit is None else options.time_limit
        self.deadline = (
            self.start + seconds - CHECK_SECONDS_A_JOB * jobs - CHECK_SECONDS_A_LIMIT * limits
        )
        self.history: list[Progress] = []
        self.dismissed = False
        """Whether the callback has asked to stop."""
        self._shown = -math.inf

    def seconds_left(self) -> float:
        """Return the time until the deadline, which may be infinite."""
        return max(self.deadline - time.perf_counter(), 0.0)

    def elapsed(self) -> float:
        """Return the seconds since the start."""
        return time.perf_counter() - self.start

    def aim(self, **given: Any) -> Aim:
        """Return an aim whose lowering ends soon after the call must."""
        return Aim(**given, deadline=max(self.deadline, self.start + GRACE))

    def counted_budget(self, pairs: int, effort: float) -> Budget:
        """Return a budget of work for a form of so many pairs: this share of the call's effort."""
        work = effort * self.options.effort * (BASE_WORK + WORK_A_PAIR * pairs**0.9)
        return Budget(limit=work, threads=self.options.threads, seed=self.options.seed)

    def budget(self, pairs: int, effort: float = 1.0) -> Budget:
        """Return such a budget, unless the call is to end by the clock or with a proof."""
        budget = self.counted_budget(pairs, effort)
        budget.exact, budget.timed = (
            self.options.method == "exact",
            self.options.time_limit is not None,
        )
        if budget.exact or budget.timed:
            budget.limit, budget.seconds_left = math.inf, self.seconds_left
        return budget

    def record(self, levels: tuple[Level, ...]) -> None:
        """Note the present figures, and report them if they are new."""
        if self._is_new(levels):
            self.history.append(as_progress(self.elapsed(), levels))
            self._report(self.history[-1])

    def history_until(self, last: Progress) -> tuple[Progress, ...]:
        """Return the history, ending with the figures of `last`."""
        return (*self.history, last) if self._is_new(last.levels) else tuple(self.history)

    def _is_new(self, levels: tuple[Level, ...]) -> bool:
        if self.history:
            return levels != self.history[-1].levels
        return any(level.value is not None or level.bound is not None for level in levels)

    def is_over(self) -> bool:
        """Report if that is due, and say whether the callback or the clock ends the call."""
        now = time.perf_counter()
        if now - self._called >= TICK and now < self.deadline and not self.dismissed:
            levels = self.history[-1].levels if self.history else (Level(0, None, None),)
            self._report(as_progress(now - self.start, levels))
        return self.dismissed or now >= self.deadline

    def close(self) -> None:
        """Finish the display with the last figures."""
        if self.options.display and self.history:
            _draw(as_progress(self.elapsed(), self.history[-1].levels), final=True)

    def _report(self, progress: Progress) -> None:
        self._called = time.perf_counter()
        if self.options.display and progress.time - self._shown >= (TICK if _is_live() else 1):
            self._shown = progress.time
            _draw(progress, final=False)
        if self.options.callback is not None and self.options.callback(progress):
            self.dismissed = True


def as_progress(seconds: float, levels: tuple[Level, ...]) -> Progress:
    """Return the progress at these levels."""
    objective = next(level for level in levels if level.priority == 0)
    return Progress(seconds, objective.value, objective.bound, levels)


def _is_live() -> bool:
    """Say whether a line can be drawn over: in a terminal or a notebook."""
    return sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__


def _draw(progress: Progress, *, final: bool) -> None:
    """Show the highest level that is not proven."""
    unproven = (x for x in progress.levels if x.value is None or x.value != x.bound)
    level = next(unproven, progress.levels[-1])
    best, bound = ("-" if x is None else show(x) for x in (level.value, level.bound))
    gap = relative_gap(level.value, level.bound)
    line = f"time {progress.time:6.1f} s   " + f"priority {level.priority}   " * (
        len(progress.levels) > 1
    )
    line += f"best {best}   bound {bound}   gap {'-' if gap is None else f'{100 * gap:.3g} %'}"
    sys.stderr.write(f"\r{line:<78}" + "\n" * final if _is_live() else line + "\n")
    sys.stderr.flush()
