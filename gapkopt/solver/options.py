"""The checked options of `solve`."""

import math
import os
import re
from collections.abc import Callable
from functools import cache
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
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return math.ceil(min(cores, cpu_quota()))


@cache
def cpu_quota(root: str = "") -> float:
    """Return the cores' worth of time that Linux's control groups allow, as in a container."""
    quota, folders = math.inf, set()
    for controllers, group in re.findall(r"\d+:([^:]*):(.*)", _read(f"{root}/proc/self/cgroup")):
        if not controllers or "cpu" in controllers.split(","):
            names = [f"{root}/sys/fs/cgroup/{controllers}", *group.split("/")]
            folders |= {os.path.join(*names[: k + 1]) for k in range(len(names))}  # noqa: PTH118
    for folder in folders:
        files = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")  # version 2, or version 1
        words = " ".join(_read(f"{folder}/{name}") for name in files).split()
        if len(words) == 2 and all(word.isdigit() and int(word) for word in words):
            quota = min(quota, int(words[0]) / int(words[1]))
    return quota


def _read(path: str) -> str:
    try:
        with open(path, encoding="ascii", errors="surrogateescape") as file:  # noqa: PTH123
            return file.read()
    except OSError:
        return ""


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
