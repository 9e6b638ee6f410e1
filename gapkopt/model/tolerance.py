"""Which loads meet a limit: the one statement of the tolerance.

Whole weights are compared exactly. Others may pass a limit by `TOLERANCE` of it, but decimals
never by a step of their last digit: a cent too much is too much, however large the budget.
Where weights of both signs cancel, a limit near 0 has the tolerance of the weights that cancel.
"""

import numpy as np

from gapkopt.model.numbers import EXACT_LIMIT, TOLERANCE, is_whole
from gapkopt.model.value import Array

ROUNDINGS = 16 * 2.0**-52
"""A number this close to a step, relatively, means that step: 0.1 * 30 means 3."""

MOST_NOISE = 1 / 16
"""No more than this share of a step is put down to rounding, however large the number."""

SCALES = (10, 100, 1000, 10_000, 100_000, 1_000_000)
"""The steps in a unit, for each number of decimals that is recognised."""

FEWEST_STEPS = 0.5 / TOLERANCE
"""From a limit of so many steps on, the tolerance is half a step or more."""

MOST_STEPS = 2.0**47
"""Beyond so many steps, floats no longer tell one decimal from the next with room to spare."""


def edges(
    weights: Array | None, lower: Array | None, upper: Array | None, floor: float = 0.0
) -> tuple[Array | None, Array | None, int]:
    """Return the least and the most load that meet the limits, if any, and the scale for `sums`.

    `weights` is None for quotients, which lie on no grid. `floor` is from `cancelling`.
    """
    sides = (lower, -1), (upper, 1)
    if weights is not None and is_whole(weights):
        least, most = (None if x is None else _whole_edge(weights, x, side) for x, side in sides)
        return least, most, 1
    sizes = np.abs(np.concatenate([[floor], *(x for x, _ in sides if x is not None)]))
    largest = sizes.max(where=sizes < MOST_STEPS, initial=0)
    scale = 1 if weights is None else _decimal_scale(weights, largest)
    least, most = (None if x is None else _float_edge(x, side, scale, floor) for x, side in sides)
    return least, most, scale


def cancelling(weights: Array) -> float:
    """Return the size of the largest weight that one of the other sign can cancel."""
    return min(float(weights.max(initial=0)), -float(weights.min(initial=0)))


def sums(bins: Array, weights: Array, size: int, scale: int = 1) -> Array:
    """Add weights by bin; with a scale in whole steps, so that no rounding error builds up."""
    if scale != 1:
        return np.asarray(np.bincount(bins, np.rint(weights * scale), size) / scale)
    if weights.dtype.kind == "i" or not np.count_nonzero(weights < 0):
        return np.bincount(bins, weights, size)
    # Cancelling would lay rounding errors bare, so the leading digits are added exactly.
    gross = np.bincount(bins, np.abs(weights), size)
    step = np.spacing(2 * gross)[bins]
    leading = np.rint(weights / step) * step
    found = np.bincount(bins, leading, size) + np.bincount(bins, weights - leading, size)
    return np.where(np.abs(found) <= gross * 2.0**-52, 0.0, found)


def _whole_edge(weights: Array, limits: Array, side: int) -> Array:
    """Return the last whole load within each limit; `side` is 1 for upper ones, -1 for lower."""
    if limits.dtype.kind == "i":
        return limits.astype(np.float64)
    edge = _last_step(limits, side)
    if weights.dtype.kind == "i":
        return edge
    # Floats this large are whole by accident, and their sums are rounded.
    return np.where(np.abs(limits) < EXACT_LIMIT, edge, _widened(limits, side))


def _float_edge(limits: Array, side: int, scale: int, floor: float) -> Array:
    widened = _widened(limits, side, floor)
    if scale == 1:
        return widened
    steps = np.clip(limits, -MOST_STEPS, MOST_STEPS) * scale
    halfway = (_last_step(steps, side) + side / 2) / scale
    size = np.maximum(np.abs(steps), floor * scale)
    return np.where((size >= FEWEST_STEPS) & (size < MOST_STEPS), halfway, widened)


def _widened(limits: Array, side: int, floor: float = 0.0) -> Array:
    with np.errstate(over="ignore"):
        widened = limits * (1 + side * TOLERANCE * np.sign(limits))
    if not floor:
        return np.asarray(widened)
    return np.where(np.abs(limits) < floor, limits + side * TOLERANCE * floor, widened)


def _last_step(limits: Array, side: int) -> Array:
    """Round limits inwards to whole numbers, but for those that rounding error alone moved."""
    part, whole = np.modf(limits)
    part, below = part + (part < 0), whole - (part < 0)
    noise = np.minimum(np.abs(limits) * ROUNDINGS, MOST_NOISE)
    return np.asarray(below + (1 - part <= noise if side > 0 else part > noise))


def _decimal_scale(weights: Array, limit: float) -> int:
    """Return the steps in a unit of decimal weights, or 1 if that cannot matter up to `limit`."""
    if limit * SCALES[-1] < FEWEST_STEPS:
        return 1
    # A few weights rule out most scales, which spares passes over all of them.
    sample = weights[:8]
    if not _on_grid(sample, SCALES[-1]):
        return 1
    for scale in SCALES:
        if _on_grid(sample, scale) and _on_grid(weights, scale):
            return scale if limit * scale >= FEWEST_STEPS else 1
    return 1


def _on_grid(weights: Array, scale: int) -> bool:
    steps = np.abs(weights) * scale
    noise = np.minimum(steps * ROUNDINGS, MOST_NOISE)
    return bool(((np.abs(steps - np.rint(steps)) <= noise) | (steps >= MOST_STEPS)).all())
