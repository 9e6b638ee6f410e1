"""Keep compiled kernels on disk.

Numba's own cache looks only at a kernel's file, and so misses a change to a step that the kernel
calls in another. This one is keyed on all of them. It is only a saving: whatever cannot be read
or written is compiled again.
"""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

DEFINES_KERNELS = re.compile(rb"\n(\s*@(\w+\.)?(kernel|step|inline|view|vectorised)|from numba)\b")


@cache
def source_key() -> str:
    """Return a digest of every module of the package that defines or compiles kernels."""
    sources = filter(DEFINES_KERNELS.search, _sources(files("gapkopt")))
    return hashlib.sha256(b"\0".join(sorted(sources))).hexdigest()


def _sources(folder: Traversable) -> Iterator[bytes]:
    for entry in folder.iterdir():
        if entry.name.endswith(".py") and entry.is_file():
            yield entry.read_bytes()
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _sources(entry)


class _Files(IndexDataCacheFile):  # type: ignore[misc]
    """One kernel's index, and its machine code.

    The code is stamped as well as the index, which is written first: after a failed write, a new
    index points at old code.
    """

    def save(self, key: Any, code: Any) -> None:
        super().save(key, (self._source_stamp, key, code))

    def load(self, key: Any) -> Any:
        match super().load(key):
            case (stamp, saved_key, code) if (stamp, saved_key) == (self._source_stamp, key):
                return code
        return None

    def _load_index(self) -> Any:
        with suppress(Exception):  # A damaged pickle can raise anything.
            return super()._load_index()
        return {}


class KernelCache(FunctionCache):  # type: ignore[misc]
    """The cache of one kernel."""

    on_miss: Callable[[], object] | None = None

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp(), source_key()
        self._cache_file = _Files(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel, or None if it is missing, stale or damaged."""
        with suppress(Exception):
            if (compiled := self._load(signature, context)) is not None:
                return compiled
        if self.on_miss:
            self.on_miss()
        return None

    def _load(self, signature: Any, context: Any) -> Any:
        # Numba would first import all that it can compile, and SciPy with it. Machine code needs
        # no more than the symbols of the runtime.
        try:
            from numba.core.runtime import rtsys

            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except (ImportError, AttributeError, TypeError):
            return super().load_overload(signature, context)

    def is_filled(self) -> bool:
        """Say whether the kernel has been stored since the sources last changed."""
        return bool(self._cache_file._load_index())

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store the compiled kernel, if the disk allows."""
        with suppress(OSError):
            super().save_overload(signature, compiled)
