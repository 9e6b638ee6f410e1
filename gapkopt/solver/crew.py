"""Worker threads that live for one call. The caller's thread waits, and keeps the watch."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any, Self, TypeVar

from gapkopt.solver.watch import Watch

T = TypeVar("T")

WINDOW = 8
"""Tasks under way at once without a time limit. It is fixed, and results are taken in order,
so that every task starts from the same state on any number of threads."""


class Crew:
    """Runs tasks, and hands each one's result to its `then` in the caller's thread."""

    def __init__(self, watch: Watch) -> None:
        self.watch, threads = watch, watch.options.threads
        self.in_order = watch.options.time_limit is None
        self.window = WINDOW if self.in_order else threads + 1
        self.first_window = 2 if self.in_order else threads
        self.pending: deque[tuple[Future[Any], Callable[[Any], object]]] = deque()
        self._pool: ThreadPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.watch.stop[0] = True
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def submit(self, then: Callable[[T], object], task: Callable[..., T], *args: Any) -> None:
        """Start `task(*args, stop)`."""
        self._pool = self._pool or ThreadPoolExecutor(self.watch.options.threads, "gapkopt")
        self.pending.append((self._pool.submit(task, *args, self.watch.stop), then))

    def collect(self) -> None:
        """Wait for one task, and pass its result on."""
        due = [future for future, _ in self.pending][: 1 if self.in_order else None]
        while not wait(due, self.watch.patience(), FIRST_COMPLETED).done:
            self.watch.tick()
        future, then = entry = next(entry for entry in self.pending if entry[0].done())
        self.pending.remove(entry)
        then(future.result())

    def call(self, task: Callable[..., T], *args: Any) -> T:
        """Return `task(*args, stop)`, when no other task is under way."""
        results: list[T] = []
        self.submit(results.append, task, *args)
        self.collect()
        return results[0]

    def drain(self) -> None:
        """Pass on what the tasks under way had when they were told to stop."""
        while self.pending:
            if self.pending[-1][0].cancel():
                self.pending.pop()
            else:
                self.collect()
