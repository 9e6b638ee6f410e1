"""Time, memory, and the distance between two answers."""

import math
import re
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from benchmarks.problem import Levels

Figures = dict[str, float]
Bounds = Sequence[float | None]


def timed(function: Callable[..., object], *args: Any, **options: Any) -> float:
    """Return the seconds that a call takes."""
    start = time.perf_counter()
    function(*args, **options)
    return time.perf_counter() - start


def peak_megabytes(*, reset: bool = False) -> float:
    """Return the most memory that this process has held since the last reset, on Linux."""
    if reset:
        Path("/proc/self/clear_refs").write_text("5")
    (kibibytes,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(kibibytes) * 1024 / 1e6


def means(runs: Sequence[Figures]) -> Figures:
    """Return the mean of each figure."""
    return {name: fmean(run[name] for run in runs) for name in runs[0]}


def loss_percent(sign: int, own: float, other: float) -> float:
    """Return by how much a value is worse than another; a lead is negative.

    It is a share of the other's absolute value, and 100 % if that is 0. Floats tie within their
    rounding.
    """
    if own == other or math.isinf(own) or math.isinf(other):
        return 0 if own == other else sign * (own - other)
    whole = own == round(own) and other == round(other)
    if not whole and math.isclose(own, other, rel_tol=2e-9, abs_tol=1e-12):
        return 0
    return 100 * sign * (own - other) / (abs(other) or abs(own))


def loss_by_levels(sign: int, own: Levels | None, other: Levels | None) -> float:
    """Return the loss at the first level that differs. Having no answer is an infinite loss."""
    if own is None or other is None:
        return 0 if own is other else math.inf if own is None else -math.inf
    losses = (loss_percent(sign, *pair) for pair in zip(own, other, strict=True))
    return next(filter(None, losses), 0)


def refutes(sign: int, other: Levels, own: Levels | None, bounds: Bounds) -> bool:
    """Tell whether a plan beats the bound of a level, being no worse at the levels above."""
    for k, bound in enumerate(bounds):
        if bound is not None and loss_percent(sign, other[k], bound) < 0:
            return True
        if own is None or loss_percent(sign, other[k], own[k]) > 0:
            break
    return False


def certified_percent(levels: Levels, bounds: Bounds) -> float:
    """Return the distance to the bound at the first level that has any; infinite without one."""
    gaps = (
        math.inf if bound is None else abs(loss_percent(1, bound, value))
        for value, bound in zip(levels, bounds, strict=True)
    )
    return next(filter(None, gaps), 0)
