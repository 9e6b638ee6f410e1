"""How kernels are declared, and the types they share.

A kernel takes numbers, arrays and named tuples of them, exactly as its annotations say. It
allocates nothing and checks no bounds. A plain function at the end of its file makes the scratch
arrays and calls it.
"""

import pickle
from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Annotated, Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from gapkopt.native.calling import Entry
from gapkopt.native.library import load
from gapkopt.native.signature import ArrayType, Fields, faults, signatures
from gapkopt.native.targets import CHECKS_BOUNDS

Floats = Annotated[NDArray[np.float64], ArrayType(np.float64, 1)]
Floats2 = Annotated[NDArray[np.float64], ArrayType(np.float64, 2)]
Floats3 = Annotated[NDArray[np.float64], ArrayType(np.float64, 3)]
Singles = Annotated[NDArray[np.float32], ArrayType(np.float32, 1)]
Singles2 = Annotated[NDArray[np.float32], ArrayType(np.float32, 2)]
Ints = Annotated[NDArray[np.int64], ArrayType(np.int64, 1)]
Ints2 = Annotated[NDArray[np.int64], ArrayType(np.int64, 2)]
Indices = Annotated[NDArray[np.uint32], ArrayType(np.uint32, 1)]
Indices2 = Annotated[NDArray[np.uint32], ArrayType(np.uint32, 2)]
Flags = Annotated[NDArray[np.bool_], ArrayType(np.bool_, 1)]
Flags2 = Annotated[NDArray[np.bool_], ArrayType(np.bool_, 2)]
Int = Annotated[int | np.integer[Any], int]
"""In a kernel all whole numbers are machine integers, whatever NumPy would make of them."""
F = TypeVar("F", bound=Callable[..., Any])

EPSILON = 2.0**-52
"""The relative spacing of floats, from which margins for rounding are made."""


class Step:
    """A function for kernels to call. Called from Python, it is plain Python.

    Numba takes it for one of its own by `py_func`, `targetoptions` and `_numba_type_`.
    """

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self.py_func, self.targetoptions = function, options | {"boundscheck": CHECKS_BOUNDS}

    @cached_property
    def dispatcher(self) -> Any:
        """Numba's object for the function."""
        from gapkopt.native.pipeline import new_dispatcher

        return new_dispatcher(self.py_func, self.targetoptions)

    @property
    def _numba_type_(self) -> Any:
        return self.dispatcher._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        """Run as Python."""
        return self.py_func(*arguments)


class Kernel(Step):
    """A function whose machine code Python calls, without the GIL."""

    def __init__(self, function: Callable[..., Any], absent: tuple[str, ...] = ()) -> None:
        super().__init__(function)
        self.absent = absent
        self.entries: dict[int, Entry] = {}
        """The entry points loaded so far, by signature. It is replaced and never changed."""

    @cached_property
    def signatures(self) -> list[Fields]:
        """All that the kernel is compiled for."""
        return signatures(self.py_func, self.absent)

    def load(self, index: int) -> Entry:
        """Return the entry point for one of the signatures."""
        if (entry := self.entries.get(index)) is None:
            entry = load(self, self.signatures[index])
            self.entries = self.entries | {index: entry}
        return entry

    def __call__(self, *arguments: Any) -> Any:
        """Run the entry point that accepts the arguments."""
        for entry in self.entries.values():
            if (result := entry(arguments)) is not NotImplemented:
                break
        else:
            result = self._first_call(arguments)
        if type(result) is bytes:
            error, details, _ = pickle.loads(result)
            raise error(f"{self.py_func.__name__}: {' '.join(map(str, details or ()))}")
        return result

    def _first_call(self, arguments: tuple[Any, ...]) -> Any:
        found = [list(faults(signature, arguments)) for signature in self.signatures]
        if [] in found and (result := self.load(found.index([]))(arguments)) is not NotImplemented:
            return result
        nearest = min(found, key=lambda some: (str(some).count("be NoneType"), len(some)))
        complaint = "; ".join(nearest) or "a number cannot be converted"
        raise TypeError(f"{self.py_func.__name__}: {complaint}")


def kernel(function: F) -> F:
    """Compile a function that Python calls, once for each way to fill its `X | None`."""
    return cast(F, Kernel(function))


def kernel_without(*absent: str) -> Callable[[F], F]:
    """Compile a kernel only for None in these places, such as "ascent.packer"."""

    def declare(function: F) -> F:
        return cast(F, Kernel(function, absent))

    return declare


def step(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, Step(function))


def inline(function: F) -> F:
    """Compile a small step that is merged into its callers."""
    return cast(F, Step(function, forceinline=True))


def view(function: F) -> F:
    """Paste a step that returns a slice into its callers: only thus can it return one."""
    return cast(F, Step(function, inline="always"))


def vectorised(function: F) -> F:
    """Compile an inline step whose sums may be reordered. Never use it for a bound."""
    fast = {"reassoc", "contract", "arcp", "nsz", "nnan", "ninf"}
    return cast(F, Step(function, forceinline=True, fastmath=fast))


def new_stop() -> Flags:
    """Return a flag that another thread sets to make kernels return early."""
    return np.zeros(1, dtype=np.bool_)


@inline
def draw(random: Ints, count: int) -> int:
    """Return a random index below `count`, advancing the generator's state `random[0]`."""
    # Unsigned, since LLVM takes a signed product never to overflow.
    state = np.uint64(random[0]) * np.uint64(25214903917) + np.uint64(11)
    random[0] = state & np.uint64(2**48 - 1)
    return int(((random[0] >> 17) * count) >> 31)
