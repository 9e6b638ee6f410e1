"""Find the unit that makes numbers whole: it sharpens bounds and keeps load tables exact."""

import math
from collections.abc import Iterator

import numpy as np

from gapkopt.model.numbers import EXACT_LIMIT, is_whole
from gapkopt.model.tolerance import MOST_STEPS
from gapkopt.model.value import Array

SAMPLE = 32
"""How many numbers suggest the units that are then checked against all."""

NOISE, MOST_NOISE = 1e-14, 2.5e-7
"""A float may miss a multiple of the unit by this share, but never by a sixth decimal."""

ROUNDINGS, MOST_ROUNDING = 3 * 2.0**-52, 2.5e-5
"""A large one may still miss it by less than its 15th digit, but never by a fourth decimal."""

FINEST, FINEST_DECIMAL = 1e12, 2.0**49
"""A unit that much smaller than the numbers is no use, unless it is one of `DECIMALS`."""

DECIMALS = (1, 10, 100, 1000, 10_000)


def common_unit(numbers: Array) -> float | None:
    """Return the largest unit that is found to divide all numbers, or None."""
    sample = numbers[:: len(numbers) // SAMPLE + 1].tolist()
    if numbers.dtype.kind == "i":
        return 1 if math.gcd(*sample) == 1 else abs(int(np.gcd.reduce(numbers))) or 1
    if numbers.dtype.kind == "O":
        is_exact = not (numbers % 1).any()
        return _whole_unit(numbers) if is_exact else common_unit(numbers.astype(np.float64))
    largest = float(np.abs(numbers).max(initial=0))
    sizes = sorted({abs(x) for x in [*sample, largest]} - {0})
    if not sizes:
        return 1
    if not any(size % 1 for size in sizes) and is_whole(numbers):
        if largest < EXACT_LIMIT:
            return float(common_unit(numbers.astype(np.int64)) or 1)
        return _whole_unit(np.unique(numbers))
    for size, count in _guesses(sizes):
        if all(is_multiple(x, size, count).all() for x in (np.array(sizes), numbers)):
            multiples = np.rint(numbers * count / size).astype(np.int64)
            return size * (common_unit(multiples) or 1) / count
    return None


def _whole_unit(numbers: Array) -> int | None:
    """Return the greatest divisor of huge whole numbers, if floats hold their quotients."""
    exact = [int(number) for number in numbers.tolist()]
    unit = math.gcd(*exact) or 1
    return unit if max(map(abs, exact), default=0) < int(EXACT_LIMIT) * unit else None


def _guesses(sizes: list[float]) -> Iterator[tuple[float, int]]:
    """Yield units as quotients: the decimal ones, then the one from Euclid's algorithm."""
    for count in (10**digits for digits in range(10)):
        is_near = abs(math.remainder(sizes[0], 1 / count)) <= NOISE * sizes[0]
        if is_near and sizes[-1] * count < (FINEST_DECIMAL if count in DECIMALS else FINEST):
            yield 1.0, count
    unit = sizes[0]
    for size in sizes[1:]:
        rest = size
        while rest > 1e-7 * sizes[0]:
            unit, rest = rest, abs(math.remainder(unit, rest))
        if not sizes[-1] < FINEST * unit:
            return
        unit = size / round(size / unit)
    yield unit, 1


def is_multiple(numbers: Array, unit: Array | float, count: int = 1) -> Array:
    """Mark the multiples of `unit / count`, but for rounding errors. Infinity is one."""
    with np.errstate(over="ignore", invalid="ignore"):
        nearest = np.rint(numbers * count / unit) * unit / count
    is_near: Array = nearest == numbers
    missed, size = np.abs(nearest[~is_near] - numbers[~is_near]), np.abs(numbers[~is_near])
    noise = np.maximum(np.minimum(NOISE * size, MOST_NOISE), ROUNDINGS * size)
    is_near[~is_near] = missed <= np.minimum(noise, MOST_ROUNDING)
    return is_near


def decimal_unit(numbers: Array) -> float:
    """Return the largest of 1 to 0.0001 that divides all numbers as far as floats tell, or 0."""
    for count in DECIMALS:
        parts = (x[np.abs(x) < MOST_STEPS / count] for x in (numbers[:SAMPLE], numbers))
        if all(is_multiple(part, 1, count).all() for part in parts):
            return 1 / count
    return 0.0


def in_units(numbers: Array, unit: float) -> Array:
    """Return the multiples of their common unit that numbers are, as floats."""
    if isinstance(unit, int) and numbers.dtype.kind != "f":
        return (numbers if unit == 1 else numbers // unit).astype(np.float64)
    return np.rint(numbers.astype(np.float64, copy=False) / float(unit))


def binary_unit(numbers: Array) -> float:
    """Return a power of two near the largest number: dividing by it loses nothing."""
    return math.ldexp(0.5, math.frexp(float(np.abs(numbers, dtype=float).max(initial=0)))[1])
