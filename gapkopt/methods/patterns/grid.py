"""The root of a packing of one family, priced by a table over all resources at once.

The table must be coarse, so weights are rounded down, and patterns may not fit in truth. Only the
items' prices are of use. They are good where the search for a pattern gets lost.
"""

from collections.abc import Iterator

import numpy as np

from gapkopt.form.packing import Packing, sorted_kinds
from gapkopt.methods.packing.resources import on_grids
from gapkopt.methods.patterns.draft import Draft, offer
from gapkopt.methods.patterns.duals import Duals
from gapkopt.methods.patterns.kinds import UPPER, Kinds, group_packing
from gapkopt.methods.patterns.master import Master
from gapkopt.methods.patterns.pool import Pool
from gapkopt.methods.patterns.pricing import Query
from gapkopt.native.jit import Flags, Floats, Floats3, Ints, Ints2, inline, kernel

CELLS, MOST_KINDS, MOST_ROWS = 30_000, 200, 600
"""The size of the table, the most kinds of item on its grid, and the most rows."""


@inline
def _fill(most: Floats3, weight: Ints, gain: float) -> None:
    """Let a table gain from any number of copies of an item."""
    for a in range(weight[0], most.shape[0]):
        for b in range(weight[1], most.shape[1]):
            line, before = most[a, b, weight[2] :], most[a - weight[0], b - weight[1]]
            for c in range(len(line)):
                line[c] = max(line[c], before[c] + gain)


@kernel
def _price(
    pool: Pool, kinds: Kinds, draft: Draft, query: Query, weights: Ints2, most: Floats3
) -> None:
    """Offer each kind of bin its best pattern, and lower its dual to what that is worth."""
    most[:] = 0
    for job, weight in enumerate(weights):
        if query.dual[job] - kinds.cost[0, job] > most[weight[0], weight[1], weight[2]]:
            _fill(most, weight, query.dual[job] - kinds.cost[0, job])
    for kind, limits in enumerate(kinds.limits):
        a, b, c = int(limits[UPPER, 0]), int(limits[UPPER, 1]), int(limits[UPPER, 2])
        row, count = len(weights) + kind, 0
        worth = most[a, b, c] - kinds.opening[kind] + query.dual[-1]
        query.dual[row] = query.found[row] = min(query.dual[row], -worth, 0.0)
        offer(pool, kinds, draft, 0, kind, count, query.judge)
        for job, weight in enumerate(weights):
            gain = (query.dual[job] - kinds.cost[0, job]) * (1 + 1e-9)
            while gain > 0 and weight[0] <= a and weight[1] <= b and weight[2] <= c:
                if most[a - weight[0], b - weight[1], c - weight[2]] + gain < most[a, b, c]:
                    break
                a, b, c = a - weight[0], b - weight[1], c - weight[2]
                draft.jobs[count], count = job, count + 1
        offer(pool, kinds, draft, 0, kind, count, query.judge)


class _GridDuals(Duals):
    def _prepare(self) -> None:
        sides = self.kinds.limits[:, UPPER].max(axis=0).astype(np.int64) + 1
        self.weights, self.most = self.kinds.weight[0].astype(np.int64), np.zeros(sides)
        self.draft = Draft(np.zeros(sides.sum(), np.int64), np.zeros(len(sides)))

    def _search(self, query: Query) -> tuple[int, bool]:
        _price(self.pool, self.kinds, self.draft, query, self.weights, self.most)
        return self.most.size * len(self.weights) // 3 + 2000 * len(self.kinds.opening), True


def grid_prices(
    packing: Packing, whole: Flags, guess: Floats, stop: Flags
) -> Iterator[tuple[int, Floats]]:
    """Yield the work of each step, and the best prices so far for the kinds of item."""
    weights, rooms = (
        np.pad(x, ((3 - len(x), 0), (0, 0))).T for x in on_grids(packing, whole, CELLS)
    )
    seen = np.flatnonzero(weights.any(axis=1) & (weights <= rooms.max(axis=0)).all(axis=1))
    if not len(seen):
        return
    first, kind = sorted_kinds(np.column_stack((weights, packing.cost[0], packing.left_out))[seen])
    if len(first) > min(MOST_KINDS, MOST_ROWS - len(rooms)):
        return
    first, demand = seen[first], np.bincount(kind, packing.demand[seen]).astype(np.float64)
    coarse = packing._replace(
        demand=demand,
        cost=packing.cost[:, first].copy(),
        weight=weights[None, first].astype(np.float64, order="C"),
        left_out=packing.left_out[first],
        room=rooms.astype(np.float64, order="C"),
    )
    master = Master(group_packing(coarse, np.ones(3, np.bool_), 0.0), 0, stop, _GridDuals)
    for work in _root(master, guess[first], packing.ceiling):
        worth = np.zeros(len(weights))
        worth[seen] = master.duals.centre[kind] - packing.cost[0, seen]
        yield work, worth


def _root(master: Master, guess: Floats, ceiling: float) -> Iterator[int]:
    yield from master.start([guess])
    yield from master.bound(master.duals.node, ceiling)
