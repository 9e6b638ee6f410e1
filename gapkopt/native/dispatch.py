"""Hand a function to Numba. Importing this module imports Numba."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numba
from numba.core import compiler, types

from gapkopt.native.cache import KernelCache

with suppress(ImportError, AttributeError, KeyError):
    from gapkopt.native.lowering import pass_our_tuples_whole

    pass_our_tuples_whole()  # Before any is compiled or loaded: callers and steps must agree.


@cache
def _announce() -> None:
    logging.getLogger("gapkopt").info("Compiling the kernels; later runs load them from a cache.")


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    """Tries the quick pipeline, and else Numba's own, which also reports faults in the source."""

    def __init__(self, *settings: Any) -> None:
        super().__init__(*settings)
        self.settings = settings

    def compile_extra(self, function: Any) -> Any:
        _announce()
        try:
            from gapkopt.native.pipeline import Pipeline

            return Pipeline(*self.settings).compile_extra(function)
        except Exception:
            log = logging.getLogger("gapkopt")
            log.debug("%s takes the slow way to compile.", function.__name__, exc_info=True)
        return super().compile_extra(function)


def new_dispatcher(
    function: Callable[..., Any], options: dict[str, Any], on_miss: Callable[[], object] | None
) -> Any:
    """Return Numba's object for a function, which compiles it when it is first called.

    With `on_miss` it is cached, and that is called when the cache does not have it.
    """
    dispatcher = numba.njit(pipeline_class=_Compiler, **options)(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT
        return function
    with suppress(AttributeError):
        _ignore_literals(dispatcher)
    if on_miss:
        with suppress(RuntimeError, OSError):  # With nowhere to cache, compile in each process.
            dispatcher._cache = KernelCache(function)
            dispatcher._cache.on_miss = on_miss
    return dispatcher


def _ignore_literals(dispatcher: Any) -> None:
    """Keep Numba from compiling a step once more for each constant that it is passed."""
    resolve, plain = dispatcher.get_call_template, types.unliteral  # type: ignore[attr-defined]

    def resolve_plainly(arguments: Any, keywords: Any) -> Any:
        return resolve(tuple(map(plain, arguments)), keywords)

    dispatcher.get_call_template = resolve_plainly
