"""Find the unit that makes numbers whole: it sharpens bounds and keeps load tables exact."""

import math
from collections.abc import Iterator

import numpy as np

from gapkopt.model.value import Array

SAMPLE = 32
"""How many numbers suggest the units that are then checked against all."""

NOISE = 1e-14
"""How far, relatively, a float may lie from a multiple of the unit: a few roundings."""

FINEST = 1e12
"""A unit that much smaller than the numbers is no use."""


def common_unit(numbers: Array) -> float | None:
    """Return the largest unit that is found to divide all numbers, or None."""
    sample = numbers[:: len(numbers) // SAMPLE + 1].tolist()
    if numbers.dtype.kind == "i":
        return 1 if math.gcd(*sample) == 1 else abs(int(np.gcd.reduce(numbers))) or 1
    largest = float(np.abs(numbers).max(initial=0))
    sizes = sorted({abs(x) for x in [*sample, largest]} - {0})
    if not sizes:
        return 1
    for unit in _guesses(sizes):
        if largest < FINEST * unit and _divides(unit, np.array(sizes)) and _divides(unit, numbers):
            return unit * int(np.gcd.reduce(np.rint(numbers / unit).astype(np.int64)))
    return None


def _guesses(sizes: list[float]) -> Iterator[float]:
    """Yield the decimal units, then the one from Euclid's algorithm."""
    for digits in range(10):
        if abs(math.remainder(sizes[0], 10.0**-digits)) <= NOISE * sizes[0]:
            yield 10.0**-digits
    unit = sizes[0]
    for size in sizes[1:]:
        rest = size
        while rest > 1e-7 * sizes[0]:
            unit, rest = rest, abs(math.remainder(unit, rest))
        if not sizes[-1] < FINEST * unit:
            return
        unit = size / round(size / unit)
    yield unit


def _divides(unit: float, numbers: Array) -> bool:
    multiples = numbers / unit
    return bool((np.abs(multiples - np.rint(multiples)) <= NOISE * np.abs(multiples)).all())


def decimal_unit(numbers: Array) -> float:
    """Return the largest of 1 to 0.0001 that divides all numbers as far as floats tell, or 0."""
    small = numbers[np.abs(numbers) < 1 / NOISE]
    sample = small[:SAMPLE]
    units = (10.0**-digits for digits in range(5))
    return next((unit for unit in units if _divides(unit, sample) and _divides(unit, small)), 0.0)


def binary_unit(numbers: Array) -> float:
    """Return a power of two near the largest number: dividing by it loses nothing."""
    return math.ldexp(0.5, math.frexp(float(np.abs(numbers, dtype=float).max(initial=0)))[1])
