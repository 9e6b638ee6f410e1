"""Turn values into costs that add exactly, even beside a huge penalty.

A value far above the sum of the rest only says "as seldom as can be". Such values are split into
a multiple of a step and a small rest. If the step exceeds all that the rests can differ by, any
smaller step that still does so ranks the solutions in the same order.
"""

import math
import sys
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gapkopt.form.units import binary_unit, common_unit, decimal_unit, in_units
from gapkopt.model.numbers import EXACT_LIMIT
from gapkopt.model.tolerance import MOST_STEPS
from gapkopt.model.value import Array
from gapkopt.native.jit import Floats, Ints

Span = Callable[[Floats], tuple[float, float]]
"""Gives the least and the most that a solution can add up to, for any values."""

HUGE = 2.0**20
"""Values that lie within this factor of each other are harmless as they are."""

GAP_BITS = 5
"""Huge values are looked for above a gap of so many binary orders of magnitude."""

MOST_DISTINCT = 10_000
"""More distinct huge values than this are data, not penalties."""

NONE = np.zeros(0, np.int64)


class Tier(NamedTuple):
    """One size of huge values."""

    step: Fraction  # in the instance's values
    shrunk: float  # the same step as a cost
    least: float  # the span of the costs below this tier
    most: float


class Scale(NamedTuple):
    """How costs stand for values."""

    unit: float  # a cost of 1 below all tiers; negative when maximising
    whole: bool  # all sums of costs are exact whole numbers
    resolution: float  # the least difference between two sums, or 0 if there is none
    tiers: tuple[Tier, ...] = ()  # the largest first
    offset: float = 0  # the value of a cost of 0

    def value(self, cost: float) -> float:
        """Return the value of a solution's cost; a bound on costs gives one on values."""
        if not math.isfinite(cost):
            return cost * self.unit
        if not self.tiers and abs(self.unit) < HUGE:
            is_exact = self.whole and isinstance(self.unit, int)
            return (int(cost) * self.unit if is_exact else cost * self.unit + 0.0) + self.offset
        huge = Fraction(self.offset)
        for step, shrunk, least, most in self.tiers:
            steps = math.ceil((cost - (least + most + shrunk) / 2) / shrunk)
            huge += steps * step
            cost = max(cost - steps * shrunk, least)
        if self.whole and isinstance(self.unit, int) and huge.denominator == 1:
            return int(cost) * self.unit + int(huge)
        total = huge + Fraction(cost) * Fraction(self.unit)
        return float(total) if abs(total) <= sys.float_info.max else math.floor(total)


def as_costs(values: Array, sign: int, span: Span, fractional: Ints = NONE) -> tuple[Floats, Scale]:
    """Return costs that rank solutions as `sign * values` does, and their scale.

    The values at `fractional` are rates, which may be paid any fraction of a time.
    """
    for step, multiple, rest in _splits(values):
        if multiple[fractional].any():
            continue
        with np.errstate(over="ignore", invalid="ignore"):
            least, most = span(rest.astype(np.float64))
        if 4 * (most - least) < step:
            cost, scale = as_costs(rest, sign, span, fractional)
            return _stacked(sign * step, sign * multiple, cost, scale, span)
    cost, scale = _scaled(values, sign, span)
    return cost, scale._replace(whole=False, resolution=0.0) if len(fractional) else scale


def _stacked(
    step: Fraction, multiple: Floats, cost: Floats, scale: Scale, span: Span
) -> tuple[Floats, Scale]:
    """Put a tier on top of costs."""
    least, most = span(cost)
    shrunk = most - least + 1 if scale.whole else 2 * (most - least) or 1.0
    cost = cost + multiple * shrunk
    whole = scale.whole and span(np.abs(cost))[1] < EXACT_LIMIT / 2
    tiers = (Tier(step, shrunk, least, most), *scale.tiers)
    return cost, scale._replace(whole=whole, tiers=tiers)


def _scaled(values: Array, sign: int, span: Span) -> tuple[Floats, Scale]:
    """Divide by the unit that makes the values whole or, failing that, by a power of two."""
    if (unit := common_unit(values)) is not None:
        cost = in_units(values, unit)
        cost *= sign
        largest = max(cost.max(initial=0), -cost.min(initial=0))
        if largest < HUGE or span(np.abs(cost))[1] < EXACT_LIMIT:
            return cost, Scale(sign * unit, True, 1.0)
    values = values.astype(np.float64, copy=False)
    unit = binary_unit(values)
    return values / (sign * unit), Scale(sign * unit, False, decimal_unit(values) / unit)


def _splits(values: Array) -> Iterator[tuple[Fraction, Floats, Array]]:
    """Yield ways to write the values as step * multiple + rest, with the fewest huge first."""
    if values.dtype.kind == "i" and -HUGE < values.min(initial=0) <= values.max(initial=0) < HUGE:
        return
    size = np.abs(values.astype(np.float64, copy=False))
    for threshold in _thresholds(size):
        is_huge = size >= threshold
        distinct, place = np.unique(values[is_huge], return_inverse=True)
        if len(distinct) > MOST_DISTINCT:
            return
        huge = _as_meant(distinct)
        for step in _steps(huge):
            multiples = [round(number / step) for number in huge]
            if max(map(abs, multiples)) > HUGE:
                continue
            rests = [number - k * step for number, k in zip(huge, multiples, strict=True)]
            multiple, rest = np.zeros(len(values)), values.copy()
            multiple[is_huge] = np.array(multiples)[place]
            rest[is_huge] = np.array(rests, dtype=values.dtype)[place]
            yield step, multiple, _narrowed(rest)


def _as_meant(numbers: Array) -> list[Fraction]:
    """Return numbers exactly; decimals without the rounding error that a rest would lay bare."""
    exact = [Fraction(number) for number in numbers.tolist()]
    unit = decimal_unit(numbers) if numbers.dtype.kind == "f" else 0
    if max(map(abs, exact)) >= MOST_STEPS * unit:
        return exact
    return [Fraction(round(number / unit), round(1 / unit)) for number in exact]


def _narrowed(rest: Array) -> Array:
    """Return whole numbers as integers, so that their sums are reported exactly."""
    numbers = rest.astype(np.float64)
    is_whole = np.abs(numbers).max() < EXACT_LIMIT and (np.rint(numbers) == numbers).all()
    return rest.astype(np.int64) if is_whole else rest


def _thresholds(size: Floats) -> list[float]:
    """Return the sizes just above each wide gap between the values, falling."""
    largest, smallest = size.max(initial=0), size.min(initial=np.inf, where=size > 0)
    all_huge = [float(smallest)] if HUGE**2 < smallest < np.inf else []
    if largest / HUGE < smallest:
        return all_huge
    exponents = np.frexp(size[size > 0])[1]
    used = np.flatnonzero(np.bincount(exponents - exponents.min())) + exponents.min()
    above_gaps = used[1:][np.diff(used) > GAP_BITS].tolist()
    return [math.ldexp(0.5, exponent) for exponent in reversed(above_gaps)] + all_huge


def _steps(huge: list[Fraction]) -> list[Fraction]:
    """Return the steps that huge values may be near multiples of."""
    smallest = min(map(abs, huge))
    denominator = math.lcm(*(number.denominator for number in huge))
    divisor = Fraction(math.gcd(*(int(number * denominator) for number in huge)), denominator)
    power_of_ten = Fraction(10) ** math.floor(math.log10(smallest))
    return list(dict.fromkeys((divisor, smallest, power_of_ten)))
