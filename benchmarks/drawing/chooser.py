"""Choices that are small whole numbers, of which the lowest is the simplest.

So the same steps serve a seed, and Hypothesis, which can shrink a failure choice by choice.
"""

import math
from collections.abc import Callable, Collection, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

from benchmarks.sums import Array

T = TypeVar("T")


@attrs.define
class Chooser:
    """Makes the choices. `integer(low, high)` draws one, both ends included."""

    integer: Callable[[int, int], int]
    features: Collection[str]

    def one_in(self, odds: int) -> bool:
        """Return True once in so many times."""
        return self.integer(1, odds) == odds

    def has(self, feature: str, odds: int = 4) -> bool:
        """Tell whether to use a feature."""
        return feature in self.features and self.one_in(odds)

    def pick(self, items: Sequence[T]) -> T:
        """Return one of some items."""
        return items[self.integer(0, len(items) - 1)]

    def array(self, items: Sequence[Any], *shape: int) -> Array:
        """Return an array of items."""
        return np.array([self.pick(items) for _ in range(math.prod(shape))]).reshape(shape)

    def step(self) -> float:
        """Return what the numbers of one array are multiples of."""
        if self.has("decimals", 5):
            return self.pick([0.1, 0.01, 0.25])
        return self.pick([math.pi, 1e-6 * math.e, 1e4 * math.e]) if self.has("floats", 5) else 1

    def amounts(self, items: Sequence[int], step: float, *shape: int) -> Array:
        """Return multiples of a step; those of an irrational one may be irregular."""
        found = self.array(items, *shape) * step
        if step != round(step, 2) and self.one_in(2):
            found = found * (1 + np.sqrt(self.array(range(8), *shape)) / 50)
        return found

    def price(self, unit: float, *shape: int) -> Array:
        """Return costs of about a unit, of which some may be huge."""
        found = self.array([1, 0, 2, 5], *shape) * unit
        return found * self.array([1, 10**9], *shape) if self.has("huge", 8) else found
