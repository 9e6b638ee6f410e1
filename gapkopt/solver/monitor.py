"""The clock, the callback and the history of one call. All of it runs in the caller's thread."""

import math
import sys
import time

from gapkopt.methods.incumbent import Incumbent
from gapkopt.model.numbers import show
from gapkopt.model.result import Progress
from gapkopt.native.jit import new_stop
from gapkopt.solver.options import Options

TICK = 0.1
"""Seconds between calls of the callback while nothing improves."""

CHECK_SECONDS_A_JOB = 2.5e-7
"""The time kept back for checking the answer."""


class Monitor:
    """Decides when to stop for reasons from outside, and reports progress."""

    def __init__(self, options: Options, jobs: int) -> None:
        self.options, self.stop = options, new_stop()
        self.start = self._called = time.perf_counter()
        seconds = math.inf if options.time_limit is None else options.time_limit
        self.deadline = self.start + seconds - CHECK_SECONDS_A_JOB * jobs
        self.history: list[Progress] = []
        self.reason: str | None = None
        self.dismissed = False
        """Whether the callback has asked to stop, even if another reason came first."""
        self._shown = -math.inf

    def seconds_left(self) -> float:
        """Return the time until the deadline, which may be infinite."""
        return max(self.deadline - time.perf_counter(), 0.0)

    def is_over(self, incumbent: Incumbent) -> bool:
        """Report the incumbent, and say whether to stop."""
        self.record(*incumbent.figures())
        if incumbent.within(self.options.gap_limit):
            self.halt("The gap limit was reached.")
        self.tick()
        return bool(self.stop[0])

    def history_until(self, last: Progress) -> tuple[Progress, ...]:
        """Return the history, ending with the figures of `last`."""
        is_new = last not in (Progress(0, None, None), *self.history[-1:])
        return (*self.history, last) if is_new else tuple(self.history)

    def elapsed(self) -> float:
        """Return the seconds since the start."""
        return time.perf_counter() - self.start

    def patience(self) -> float:
        """Return how long the caller may wait before the next `tick`."""
        return TICK / 2 if self.stop[0] else min(self.seconds_left(), TICK / 2)

    def halt(self, reason: str) -> None:
        """Tell the kernels to return; the first reason given stands."""
        self.stop[0], self.reason = True, self.reason or reason

    def record(self, objective: float | None, bound: float | None) -> None:
        """Note the present figures, and report them if they are new."""
        progress = Progress(self.elapsed(), objective, bound)
        if progress != (self.history[-1] if self.history else Progress(0, None, None)):
            self.history.append(progress)
            self._report(progress)

    def tick(self) -> None:
        """Look at the clock."""
        now = time.perf_counter()
        if now >= self.deadline:
            self.halt("The time limit was reached.")
        elif now - self._called >= TICK and not self.stop[0]:
            last = self.history[-1] if self.history else Progress(0, None, None)
            self._report(Progress(now - self.start, last.objective, last.bound))

    def close(self) -> None:
        """Finish the display with the last figures."""
        if self.options.display and self.history:
            last = self.history[-1]
            _draw(Progress(self.elapsed(), last.objective, last.bound), final=True)

    def _report(self, progress: Progress) -> None:
        self._called = time.perf_counter()
        if self.options.display and progress.time - self._shown >= (TICK if _is_live() else 1):
            self._shown = progress.time
            _draw(progress, final=False)
        if self.options.callback is not None and self.options.callback(progress):
            self.dismissed = True
            self.halt("The callback asked to stop.")


def _is_live() -> bool:
    """Say whether a line can be drawn over: in a terminal or a notebook."""
    return sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__


def _draw(progress: Progress, *, final: bool) -> None:
    best, bound = ("-" if x is None else show(x) for x in (progress.objective, progress.bound))
    gap = "-" if progress.gap is None else f"{100 * progress.gap:.3g} %"
    line = f"time {progress.time:6.1f} s   best {best}   bound {bound}   gap {gap}"
    sys.stderr.write(f"\r{line:<78}" + "\n" * final if _is_live() else line + "\n")
    sys.stderr.flush()
