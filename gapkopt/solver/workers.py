"""Worker threads for one run of the engine. The caller's thread waits, and keeps watch."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, NamedTuple, Self, TypeVar

from gapkopt.methods.method import Budget
from gapkopt.native.jit import Flags, new_stop
from gapkopt.solver.threads import Threads

T = TypeVar("T")

WINDOW = 8
"""Tasks under way at once without a time limit. It is fixed, and results are taken in an
order that no clock decides, so every task starts from the same state on any number of threads."""

LAG = 2.0
"""In that order a task comes after this many times its work in later ones: none waits for it."""

PATIENCE = 0.05
"""The most seconds between two looks at the watch."""


class _Pending(NamedTuple):
    future: Future[Any]
    then: Callable[[Any], object]
    due: float


class Workers:
    """Runs tasks, and hands each one's result to its `then` in the caller's thread.

    A `stop` flag that is given belongs to another thread, and is only read.
    """

    def __init__(
        self, budget: Budget, watch: Callable[[], bool], stop: Flags | None = None
    ) -> None:
        self.budget, self.watch, self.in_order = budget, watch, not budget.timed
        self._own_stop, self.abort = new_stop(), new_stop()
        """The second flag is set only when nobody waits for a result any more."""
        self.stop = self._own_stop if stop is None else stop
        self.window, self.first_window = budget.threads + 1, max(budget.threads, 1)
        if self.in_order and budget.threads:
            self.window, self.first_window = WINDOW, 2
        self.pending: list[_Pending] = []
        self._submitted_work = 0.0
        self._threads = Threads(budget.threads)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._own_stop[0] = self.abort[0] = True
        self._threads.shutdown(cancel_futures=True)

    def is_over(self) -> bool:
        """Keep watch, and tell the tasks to return once it or the clock says so."""
        if self.watch() or self.budget.seconds_left() <= 0:
            self._own_stop[0] = True
        return bool(self._own_stop[0] or self.stop[0])

    def submit(
        self, then: Callable[[T], object], task: Callable[[Flags], T], work: float = 0
    ) -> None:
        """Start a task, which is expected to take `work`."""
        self._submitted_work += work
        future = self._threads.submit(task, self.stop)
        self.pending.append(_Pending(future, then, self._submitted_work + LAG * work))

    def collect(self) -> None:
        """Wait for one task, and pass its result on."""
        awaited = [min(self.pending, key=lambda task: task.due)] if self.in_order else self.pending
        futures = [task.future for task in awaited]
        while not wait(futures, self._patience(), FIRST_COMPLETED).done:
            self.is_over()
        task = next(task for task in awaited if task.future.done())
        self.pending.remove(task)
        task.then(task.future.result())

    def _patience(self) -> float:
        return PATIENCE if self.stop[0] else min(self.budget.seconds_left(), PATIENCE)

    def call(self, task: Callable[[Flags], T]) -> T:
        """Return a task's result, when no other task is under way."""
        results: list[T] = []
        self.submit(results.append, task)
        self.collect()
        return results[0]

    def drain(self) -> None:
        """Pass on the results of the tasks under way. Once it is over, no more are started."""
        while self.pending:
            if self.stop[0] and self.pending[-1].future.cancel():
                self.pending.pop()
            else:
                self.collect()
