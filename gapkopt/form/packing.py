"""Items and bins by kinds: what can be said of an instance without listing its pairs.

Bins at which every item has the same cost and weights are a *family*. Those of a family with the
same room and opening cost are a *kind*. A solution is each item's bin, `bin_of`, or `OUT`.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gapkopt.form.exclusions import Exclusions
from gapkopt.model.ranges import owners
from gapkopt.model.value import Array
from gapkopt.native.jit import Flags, Floats, Floats2, Floats3, Int, Ints, inline

OUT = -1
"""The bin of an item that has none."""


class Packing(NamedTuple):
    """It minimises. Each cost lies above its item's least, so none is below 0."""

    kind: Ints  # for each item
    demand: Floats  # for each kind of item: how many there are
    cost: Floats2  # (families, item kinds); infinite if not allowed
    weight: Floats3  # (families, item kinds, resources)
    left_out: Floats  # for each kind of item; infinite if it must be placed
    bin_start: Ints  # kind k has the bins from bin_start[k] to below bin_start[k + 1]
    family: Ints  # for each kind of bin; it never falls
    room: Floats2  # (bin kinds, resources); finite
    opening: Floats  # for each kind of bin
    most: int  # so many bins may be used
    exclusions: Exclusions

    @property
    def supply(self) -> Ints:
        """The number of bins of each kind."""
        return np.diff(self.bin_start)

    @property
    def ceiling(self) -> float:
        """No solution costs more."""
        costs = np.vstack((self.cost, self.left_out))
        dearest = costs.max(axis=0, where=costs < np.inf, initial=0)
        return float(dearest @ self.demand + self.opening @ self.supply) * (1 + 1e-9)

    @property
    def is_flat(self) -> bool:
        """Whether an item costs the same in every bin that it may use."""
        costs = np.where(self.cost < np.inf, self.cost, self.cost.min(axis=0))
        return bool((costs == costs[0]).all())

    @property
    def bin_kind(self) -> Ints:
        """The kind of each bin."""
        return owners(self.bin_start)

    def used(self, bin_of: Ints) -> Flags:
        """Mark the bins that have an item."""
        return np.bincount(bin_of + 1, minlength=self.bin_start[-1] + 1)[1:] > 0

    def loads(self, bin_of: Ints) -> Floats2:
        """Return the (bins, resources) loads."""
        weights, size = self.weight[self._cells(bin_of)].T, self.bin_start[-1]
        loads = [np.bincount(bin_of[bin_of != OUT], row, size) for row in weights]
        return np.column_stack(loads).astype(np.float64)

    def total(self, bin_of: Ints) -> float:
        """Return the cost of a solution; infinite if it leaves out an item that must be placed."""
        placed, left_out = self.cost[self._cells(bin_of)], self.left_out[self.kind[bin_of == OUT]]
        opening = self.opening[self.bin_kind[self.used(bin_of)]]
        return float(placed.sum() + left_out.sum() + opening.sum())

    def _cells(self, bin_of: Ints) -> tuple[Ints, Ints]:
        is_placed = bin_of != OUT
        return self.family[self.bin_kind][bin_of[is_placed]], self.kind[is_placed]


class Lowered(NamedTuple):
    """A packing, and how it stands for an instance. Its costs are values times `sign`."""

    packing: Packing
    agents: Ints  # for each bin
    item_of: Ints  # for each job
    unit: Fraction  # a cost of 1
    offset: Fraction  # what a cost of 0 stands for, or a little less
    step: float  # all costs are multiples of this, unless it is 0
    whole: Flags  # for each resource: its weights add exactly
    overload: Floats2  # (families, resources): the least cost of a unit above the room
    peak: list[Fraction]  # for each resource: the value of a unit of the largest load
    is_all: bool  # it has every rule and cost of the instance but the peak

    @property
    def ceiling(self) -> float:
        """A bound above this shows that nothing fits, since no solution costs as much."""
        packing, rate = self.packing, self.overload.max(0, where=self.overload < np.inf, initial=0)
        return packing.ceiling + 2 * float(packing.demand @ packing.weight.max(axis=0) @ rate)

    def agent_of(self, bin_of: Ints) -> Ints:
        """Return a solution as each job's agent."""
        return np.append(self.agents, OUT)[bin_of[self.item_of]]

    def homeless_job(self) -> int | None:
        """Return a job that must be placed but fits no empty bin, if there is one."""
        packing = self.packing
        homeless = np.flatnonzero(packing.left_out == np.inf)
        for family, room in zip(packing.family[::-1], packing.room[::-1], strict=True):
            hard = np.where(self.overload[family] < np.inf, np.inf, room)
            is_heavy = (packing.weight[family, homeless] > hard).any(axis=1)
            homeless = homeless[is_heavy | (packing.cost[family, homeless] == np.inf)]
        return int((packing.kind[self.item_of] == homeless[0]).argmax()) if len(homeless) else None

    def bin_of(self, agent_of: Array) -> Ints:
        """Return each item's bin; a merged item follows one of its jobs."""
        bin_of = np.empty(len(self.packing.kind), np.int64)
        bin_of[self.item_of] = np.append(np.argsort(self.agents), OUT)[agent_of]
        return bin_of


@inline
def fits(weight: Floats, room: Floats) -> bool:
    """Say whether there is room for a weight in each resource."""
    enough = True
    for r in range(len(weight)):
        enough &= weight[r] <= room[r]
    return enough


@inline
def add(load: Floats, weight: Floats, times: Int) -> None:
    """Add a multiple of a weight to a load."""
    for r in range(len(weight)):
        load[r] += times * weight[r]


def sorted_kinds(rows: Array) -> tuple[Ints, Ints]:
    """Return the position of a row of each kind, in rising order of rows, and each row's kind."""
    varying = rows.T[(rows != rows[:1]).any(axis=0)]
    if len(varying) == 1:
        order = np.argsort(varying[0])  # Several times faster, since it need not be stable.
    else:
        order = np.lexsort(varying[::-1]) if len(varying) else np.arange(len(rows))
    is_first = np.append(True, (varying[:, order[1:]] != varying[:, order[:-1]]).any(axis=0))
    kind = np.empty(len(rows), np.int64)
    kind[order] = np.cumsum(is_first) - 1
    return order[is_first], kind
