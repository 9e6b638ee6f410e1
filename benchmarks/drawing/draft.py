"""A case in the making, with the hidden assignment that keeps it feasible."""

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from benchmarks.problem import Case
from benchmarks.sums import Array


def log_uniform(random: Generator, low: float, high: float) -> float:
    """Draw a number, evenly in the logarithm."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def one_of(random: Generator, names: Iterable[str]) -> str:
    """Draw a name."""
    return str(random.choice(list(names)))


def some_of(random: Generator, names: Iterable[str]) -> list[str]:
    """Draw one to three names, and return them in their given order."""
    names = list(names)
    drawn = random.permutation(len(names))[: random.choice([1, 2, 3], p=[0.55, 0.3, 0.15])]
    return [names[k] for k in sorted(drawn)]


@attrs.define
class Draft:
    """`hidden` holds each job's agent, or -1; every limit is drawn so that it keeps it."""

    random: Generator
    case: Case
    hidden: Array

    def change(self, **fields: Any) -> None:
        """Replace fields of the case."""
        self.case = attrs.evolve(self.case, **fields)

    def chance(self, probability: float) -> bool:
        """Return True with a probability."""
        return self.random.random() < probability

    @property
    def chosen(self) -> Array:
        """Return the hidden assignment as (m, n) booleans."""
        return np.asarray(self.hidden == np.arange(len(self.case.values))[:, None])

    def sums(self, weights: Array | int) -> Array:
        """Return the hidden sums of weights at each agent."""
        return np.asarray((weights * self.chosen).sum(axis=-1))

    def filled(self, sums: Array) -> Array:
        """Return sums in which each empty agent has those of an agent in use, always the same."""
        used = np.asarray(self.chosen.any(axis=1))
        stand_in = np.resize(np.flatnonzero(used), len(used))
        return sums[..., np.where(used, np.arange(len(used)), stand_in)]

    def floors(self, sums: Array) -> Array:
        """Return the highest lower limits that the hidden assignment keeps."""
        return sums if self.case.opening_costs is None else self.filled(sums)

    def like_weights(self, amounts: Array) -> Array:
        """Round amounts down if the weights are whole."""
        return amounts.astype(self.case.weights.dtype)
