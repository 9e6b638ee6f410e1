"""Sums of weights over groups of chosen pairs, and the limits and goals that speak of them."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@attrs.frozen(eq=False)
class Sums:
    """The arguments that `Limit` and `Goal` share.

    `weights` is a word, or broadcasts to (m, n). A group is a number, and -1 stands for none.
    """

    weights: Array | float | str
    resource: int | None = attrs.field(default=None, kw_only=True)
    per_agent: bool = attrs.field(default=False, kw_only=True)
    per_job: bool = attrs.field(default=False, kw_only=True)
    agent_groups: Array | None = attrs.field(default=None, kw_only=True)
    job_groups: Array | None = attrs.field(default=None, kw_only=True)

    def sides(self, m: int, n: int) -> tuple[Array | None, Array | None]:
        """Return the group of each agent and of each job; None for a side that is not split."""
        return (
            np.arange(m) if self.per_agent else self.agent_groups,
            np.arange(n) if self.per_job else self.job_groups,
        )

    def cells(self, m: int, n: int, agent: Array, job: Array) -> tuple[Array, tuple[int, int]]:
        """Return the sum that each pair adds to, or -1, and the shape of the table of sums."""
        by_agent, by_job = self.sides(m, n)
        (row, rows), (column, columns) = _ranked(by_agent, agent), _ranked(by_job, job)
        return np.where((row >= 0) & (column >= 0), row * columns + column, -1), (rows, columns)


def labels(groups: Array) -> Array:
    """Return the groups that have a member, in order."""
    return np.unique(groups[groups >= 0])


def _ranked(groups: Array | None, members: Array) -> tuple[Array, int]:
    if groups is None:
        return np.zeros(len(members), dtype=np.int64), 1
    known, own = labels(groups), groups[members]
    return np.where(own >= 0, known.searchsorted(own), -1), len(known)


@attrs.frozen(eq=False, kw_only=True)
class SumLimit(Sums):
    """A bound is one number, or has an axis for each side that is split, by group in order."""

    least: Array | float | None = None
    most: Array | float | None = None
    cost: float | None = None

    def bounds(self, shape: tuple[int, int]) -> tuple[Array, Array]:
        """Return the least and the most for each cell of the table of sums."""

        def spread(bound: Array | float) -> Array:
            return np.reshape(bound, shape) if np.ndim(bound) else np.full(shape, bound)

        least = -np.inf if self.least is None else self.least
        return spread(least), spread(np.inf if self.most is None else self.most)


@attrs.frozen(eq=False, kw_only=True)
class SumGoal(Sums):
    """One measure of the sums, to minimise or to maximise."""

    minimize: str | None = None
    maximize: str | None = None
    cost: float = 1
    priority: int = 0

    @property
    def measure(self) -> str:
        """Return the name of the measure."""
        return str(self.minimize or self.maximize)

    @property
    def price(self) -> float:
        """Return what a unit of the measure costs; a gain is negative."""
        return self.cost if self.minimize else -self.cost
