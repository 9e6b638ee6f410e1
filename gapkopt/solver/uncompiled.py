"""Run the kernels of a tiny instance as plain Python, for as long as that is the quicker way.

Each call of a kernel gives the same result in both forms. So the clock may decide between them:
a call that takes too long is undone, and made again in compiled form.
"""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gapkopt.model.value import Array
from gapkopt.native.jit import Kernel, Step
from gapkopt.solver.monitor import Monitor

SECONDS_IF_CACHED, SECONDS_IF_NOT = 0.3, 3.0
"""What a process spends uncompiled in all: about half of what loading, or compiling, takes."""

STEPS_A_LOOK = 32
"""The steps between two looks at the clock."""


class Uncompiled:
    """A `RUNNER` for one thread. `give_up` must make the kernels ready, and end its turn.

    Its time stands in for compiling, and like that is not counted.
    """

    spent = 0.0
    """The seconds of all calls so far. An update that is lost between threads does no harm."""

    def __init__(self, monitor: Monitor, give_up: Callable[[], object]) -> None:
        self.monitor, self.give_up = monitor, give_up
        self.kernel: Kernel | None = None
        self.allowed, self.began, self.steps = SECONDS_IF_CACHED, 0.0, 0

    def __call__(self, step: Step, arguments: tuple[Any, ...]) -> Any:
        """Make a call, from Python or from the kernel that is running."""
        if self.kernel is None and isinstance(step, Kernel):
            return self._call_kernel(step, arguments)
        self.steps += 1
        if self.steps % STEPS_A_LOOK == 0:
            self._look_at_clock()
        return step.in_python(*arguments)

    def _call_kernel(self, kernel: Kernel, arguments: tuple[Any, ...]) -> Any:
        with self.monitor.paused():
            self.kernel, self.began = kernel, time.thread_time()
            saved = [(array, array.copy()) for array in _arrays(arguments)]
            try:
                self._look_at_clock()
                with np.errstate(all="ignore"):
                    return _plain(kernel.in_python(*arguments))
            except (TimeoutError, ArithmeticError, ValueError):
                # Python also raises where machine arithmetic goes on, as in dividing by zero.
                for array, before in saved:
                    array[...] = before
            finally:
                self.kernel = None
                Uncompiled.spent += time.thread_time() - self.began
            self.give_up()
        return kernel.compiled(*arguments)

    def _look_at_clock(self) -> None:
        now = time.thread_time()
        if self.kernel is None or Uncompiled.spent + now - self.began < self.allowed:
            return
        if self.allowed == SECONDS_IF_NOT or self.kernel.is_cached():
            raise TimeoutError
        self.allowed = SECONDS_IF_NOT
        self.began += time.thread_time() - now  # Asking may have imported Numba.


def _arrays(value: object) -> Iterator[Array]:
    """Yield the arrays that a kernel may write to."""
    if isinstance(value, tuple):
        for item in value:
            yield from _arrays(item)
    elif isinstance(value, np.ndarray) and value.flags.writeable:
        yield value


def _plain(value: object) -> object:
    """Return a result in Python's own numbers, as a compiled kernel does."""
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value
