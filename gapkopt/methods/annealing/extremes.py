"""An extreme as a level of cost that none of its sums should pass, and that gives way to pressure.

The level rests where the slopes of the sums beyond it, each over its rate, add up to 1. So it
trades the extreme against the other costs. A run gives those sums their slopes in one of two ways:

- *pressed*: each pays a penalty of its own, as at any limit. That finds the last units.
- *smoothed*: each pays for the square of its excess. That evens out many sums at once.

Either way the level rises to the dearest sum as the run ends.
"""

import numpy as np

from gapkopt.methods.annealing.limits import DRIFT, Limits
from gapkopt.methods.annealing.penalties import Penalties
from gapkopt.methods.annealing.state import State, paid_for
from gapkopt.native.jit import Int, Ints, inline, step

HALVINGS = 12


@inline
def _balance(limits: Limits, state: State, penalties: Penalties, members: Ints) -> float:
    """Return the lowest cost of a sum such that the slopes of the dearer ones stay within 1."""
    sums, low, high, pressure = limits.sums, np.inf, 0.0, 1.0
    for k in members:
        low, high = min(low, paid_for(sums, state, k)), max(high, paid_for(sums, state, k))
        pressure -= abs(penalties.slope[k]) / sums.rate[k]
    level = low
    for _ in range(HALVINGS):
        middle, total = (low + high) / 2, 0.0
        for k in members:
            steepness = penalties.above[k] if sums.upper[k] < np.inf else penalties.below[k]
            total += steepness / sums.rate[k] * (paid_for(sums, state, k) > middle)
        low, high = (middle, high) if total > pressure else (low, middle)
    for k in members:
        level = max(level, paid_for(sums, state, k) * (paid_for(sums, state, k) <= high))
    return level


@inline
def _set_kinks(limits: Limits, penalties: Penalties, members: Ints, level: float) -> None:
    sums = limits.sums
    for k in members:
        width = level / sums.rate[k] * (1 + DRIFT) + DRIFT * limits.typical[k]
        width = np.floor(width) if sums.whole[k] else width
        penalties.lower[k], penalties.upper[k] = sums.lower[k] - width, sums.upper[k] + width


@step
def press_levels(
    limits: Limits, state: State, penalties: Penalties, allowance: float, is_free: bool, turn: int
) -> None:
    """Set each level where it rests. Then lower them, from that of `turn` on, to the allowance."""
    start, level, surplus = limits.member_start, penalties.level, -allowance
    for x in range(len(level)):
        if is_free:
            level[x] = _balance(limits, state, penalties, limits.member[start[x] : start[x + 1]])
        surplus += level[x]
    for later in range(len(level)):
        x = (turn + later) % len(level)
        cut = min(max(surplus, 0.0), level[x])
        level[x], surplus = level[x] - cut, surplus - cut
        _set_kinks(limits, penalties, limits.member[start[x] : start[x + 1]], level[x])


@inline
def _height(limits: Limits, state: State, k: Int, smoothing: float) -> float:
    """Return a sum's cost, which is below 0 inside its window, and more if it has a price."""
    sums, total = limits.sums, state.total[k]
    cost = sums.rate[k] * max(total - sums.upper[k], sums.lower[k] - total)
    return float(cost + smoothing * abs(limits.price[k]) / sums.rate[k])


@inline
def _water_level(limits: Limits, state: State, members: Ints, smoothing: float) -> float:
    """Return the level above which the heights add up to `smoothing`, by Michelot's method."""
    level = -np.inf
    for _ in range(HALVINGS):
        total, count = -smoothing, 0
        for k in members:
            height = _height(limits, state, k, smoothing)
            total, count = total + height * (height >= level), count + (height >= level)
        if count == 0 or total / count <= level:
            break
        level = total / count
    return level


@step
def smooth_levels(
    limits: Limits, state: State, penalties: Penalties, temperature: float, power: float
) -> None:
    """Smooth each extreme by the temperature times a power of the number of its sums."""
    sums, start = limits.sums, limits.member_start
    for x in range(len(start) - 1):
        members = limits.member[start[x] : start[x + 1]]
        smoothing = temperature * len(members) ** power
        level = _water_level(limits, state, members, smoothing)
        for k in members:
            width = (level - smoothing * abs(limits.price[k]) / sums.rate[k]) / sums.rate[k]
            penalties.lower[k], penalties.upper[k] = sums.lower[k] - width, sums.upper[k] + width
            penalties.curve[k] = sums.rate[k] ** 2 / (2 * smoothing)
