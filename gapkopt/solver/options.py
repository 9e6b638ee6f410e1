"""The checked options of `solve`."""

import math
import os
from collections.abc import Callable
from typing import Any

import attrs

from gapkopt.model.assignment import Assignment
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.numbers import as_amount, as_count, check_choice
from gapkopt.model.result import Progress

MAX_THREADS = 8
"""The default's ceiling: more runs at once would mostly start from stale solutions."""


def usable_cores() -> int:
    """Return the number of cores that this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def _time_limit(seconds: Any) -> float | None:
    return None if seconds is None else as_amount("time_limit", seconds)


def _gap_limit(share: Any) -> float:
    return as_amount("gap_limit", share)


def _effort(factor: Any) -> float:
    if not 0 < as_amount("effort", factor) < math.inf:
        raise InvalidInputError(f"effort is {factor}: give a finite number above 0")
    return float(factor)


def _seed(seed: Any) -> int:
    return as_count("seed", seed, 0)


def _threads(count: Any) -> int:
    return min(usable_cores(), MAX_THREADS) if count is None else as_count("threads", count, 1)


@attrs.frozen(kw_only=True)
class Options:
    """See `solve`."""

    method: str
    time_limit: float | None = attrs.field(converter=_time_limit)
    gap_limit: float = attrs.field(converter=_gap_limit)
    effort: float = attrs.field(converter=_effort)
    seed: int = attrs.field(converter=_seed)
    threads: int = attrs.field(converter=_threads)
    initial: Assignment | None
    callback: Callable[[Progress], object] | None
    display: bool

    def __attrs_post_init__(self) -> None:
        check_choice("method", self.method, ("auto", "kopt", "exact"))
        if self.callback is not None and not callable(self.callback):
            raise InvalidInputError(f"callback is {self.callback!r:.60}: give a function")
