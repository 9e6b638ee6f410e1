"""How kernels are compiled, and the types they share.

Kernels take arrays, allocate nothing and check no bounds. A plain function at the end of their
file makes the scratch arrays and calls them. Numba is imported only when the first one is needed
in compiled form.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Indices = NDArray[np.uint32]
Flags = NDArray[np.bool_]
Int = int | np.integer[Any]
"""In a kernel all whole numbers are machine integers, whatever NumPy would make of them."""
F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

EPSILON = 2.0**-52
"""The relative spacing of floats, from which margins for rounding are made."""

FEW_PAIRS = 64
"""A problem of so few pairs may be solved uncompiled, where no sum is reordered."""

# Without Numba's runtime there is no reference counting in the loops, and compiling is
# several times faster.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_STEP = _OPTIONS | {"no_cpython_wrapper": True}


class Step:
    """A function for kernels to call. Called from Python, it runs uncompiled.

    Numba takes it for one of its own by `py_func`, `targetoptions` and `_numba_type_`.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.py_func, self.targetoptions = function, options
        self.in_python = function

    @property
    def dispatcher(self) -> Any:
        """Numba's object for the function."""
        if "_dispatcher" not in vars(self):
            from gapkopt.native.dispatch import new_dispatcher

            on_miss = _on_miss if isinstance(self, Kernel) else None
            made = new_dispatcher(self.py_func, self.targetoptions, on_miss)
            vars(self).setdefault("_dispatcher", made)  # Of two threads, the first wins.
        return vars(self)["_dispatcher"]

    @property
    def _numba_type_(self) -> Any:
        return self.dispatcher._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        """Run uncompiled, or as the present `RUNNER` sees fit."""
        runner = RUNNER.get()
        return self.in_python(*arguments) if runner is None else runner(self, arguments)


class Kernel(Step):
    """A function for Python to call."""

    def __call__(self, *arguments: Any) -> Any:
        """Run compiled, or as the present `RUNNER` sees fit."""
        runner = RUNNER.get()
        return self.compiled(*arguments) if runner is None else runner(self, arguments)

    def compiled(self, *arguments: Any) -> Any:
        """Run the machine code, which is first loaded or compiled if need be."""
        if (dispatcher := self.dispatcher) is not self.py_func:
            return dispatcher(*arguments)
        # Under NUMBA_DISABLE_JIT. Kernels count on arithmetic that overflows in silence.
        with np.errstate(all="ignore"):
            return dispatcher(*arguments)

    def is_cached(self) -> bool:
        """Say whether the disk has machine code for it."""
        from gapkopt.native.cache import KernelCache

        cache = getattr(self.dispatcher, "_cache", None)
        return isinstance(cache, KernelCache) and cache.is_filled()


Runner = Callable[[Step, tuple[Any, ...]], Any]
RUNNER: ContextVar[Runner | None] = ContextVar("gapkopt_runner", default=None)
"""While set, it takes over this thread's calls of kernels and steps."""

ON_COMPILING: ContextVar[Callable[[], object] | None] = ContextVar("gapkopt_hook", default=None)
"""While set, it is called whenever this thread misses a kernel in the cache."""


@contextmanager
def setting(variable: ContextVar[T], value: T) -> Iterator[None]:
    """Give a variable a value within a block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def _on_miss() -> None:
    if hook := ON_COMPILING.get():
        hook()


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk."""
    return cast(F, Kernel(function, _OPTIONS))


def step(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, Step(function, _STEP))


def inline(function: F) -> F:
    """Compile a small step that is merged into its callers."""
    return cast(F, Step(function, _STEP | {"forceinline": True}))


def view(function: F) -> F:
    """Paste a step that returns a slice into its callers: only thus can it return one."""
    return cast(F, Step(function, {"inline": "always"}))


def vectorised(function: F) -> F:
    """Compile an inline step whose sums may be reordered. Never use it for a bound."""
    fast = {"reassoc", "contract", "arcp", "nsz", "nnan", "ninf"}
    return cast(F, Step(function, _STEP | {"forceinline": True, "fastmath": fast}))


def uncompiled(function: F) -> F:
    """Return a step as Python may call it."""
    return cast(F, getattr(function, "py_func", function))


def in_numpy(slow: Callable[..., Any]) -> Callable[[F], F]:
    """Give a step with a long loop a form for running uncompiled, which must agree to the bit."""

    def register(quick: F) -> F:
        cast(Step, slow).in_python = quick
        return quick

    return register


def new_stop() -> Flags:
    """Return a flag that another thread sets to make kernels return early."""
    return np.zeros(1, dtype=np.bool_)


@inline
def draw(random: Ints, count: int) -> int:
    """Return a random index below `count`, advancing the generator's state `random[0]`."""
    random[0] = (random[0] * 25214903917 + 11) & (2**48 - 1)
    return int(((random[0] >> 17) * count) >> 31)
