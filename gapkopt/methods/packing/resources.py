"""Derive further resources from a packing's own: no bin can hold more of one than its room.

Prices on them bound the packing where its own resources leave room that no items can fill.
"""

import numpy as np

from gapkopt.form.packing import Lowered, Packing
from gapkopt.native.jit import Flags, Floats, Floats2, Ints2

MOST_PARTS, PERIODS, FUNCTIONS, MAIN_KINDS = 8, 6, 6, 3
"""Periods cut the rooms of the main kinds of bin into up to so many parts, each in so many ways.
So many functions are kept."""

FEW_SIZES, COUNTED = 20, 5
"""Where a resource has few sizes, so many of the largest are periods too."""

SAMPLE, NEARLY = 2000, 0.98
"""A function is tried on so many kinds of item, and must be nearly as tight as the resources."""

STEPS = 2**30
"""For those, larger rooms and weights that are not whole are rounded down to so many steps."""

TABLE_WORK, MOST_CELLS = 30_000_000, 300_000
"""A knapsack table is as fine as these allow."""


def _on_grid(packing: Packing, r: int, is_whole: bool, steps: float) -> tuple[Floats, Floats]:
    """Return whole weights and rooms of up to so many steps. What fitted still does."""
    weight, room = packing.weight[0, :, r], packing.room[:, r]
    if is_whole and room.max() <= steps:
        return np.minimum(weight, steps + 1), room
    scale = steps / max(room.max(), 1e-100)
    if is_whole and scale and not (np.frexp(weight)[0] % 0.5).any():
        scale = 2.0 ** np.floor(np.log2(scale) + 0.2)  # Powers of two then lose nothing.
    weight = np.minimum(weight, 2 * room.max() + 1e-99)
    return np.floor(weight * scale), np.floor(room * scale * (1 + 1e-9))


def _on_grids(packing: Packing, whole: Flags, cells: float) -> tuple[Ints2, Ints2]:
    """Return weights and rooms in up to three scarce resources, for a table of so many cells."""
    scarcity = packing.demand @ packing.weight[0] / (packing.supply @ packing.room + 1e-100)
    resources, grids = np.argsort(scarcity)[-3:], []
    for left, r in zip(range(len(resources), 0, -1), resources, strict=True):
        grids.append(_on_grid(packing, r, whole[r], int(cells ** (1 / left))))
        cells /= grids[-1][1].max() + 1
    weights, rooms = (np.array(x, np.int64) for x in zip(*grids, strict=True))
    return weights, rooms


def _extended(packing: Packing, weights: Floats2, rooms: Floats2) -> Packing:
    weight, room = np.hstack((packing.weight[0], weights.T)), np.hstack((packing.room, rooms.T))
    return packing._replace(weight=weight[None].copy(), room=room.copy())


def with_functions(packing: Packing, whole: Flags, used: Floats) -> Packing | None:
    """Add the functions of one family's weights that are tightest with so many bins `used`.

    A function must never fall, and have f(x) + f(y) <= f(x + y): it is dual feasible. These are
    Gomory's, which stand still for the first part of each period.
    """
    demand = packing.demand * (packing.left_out == np.inf)
    sample, found, tightest = slice(None, None, len(demand) // SAMPLE + 1), [], 0.0
    counting = []
    for r, is_whole in enumerate(whole):
        weight, room = _on_grid(packing, r, is_whole, STEPS)
        if not (total := demand[sample] @ weight[sample]) or not used @ room:
            continue
        period, rest = _periods(room[np.argsort(-used * room)[:MAIN_KINDS]])
        sizes = np.sort(weight[sample])[::-1]
        sizes = sizes[np.diff(sizes, append=0) < 0, None]
        if len(sizes) <= FEW_SIZES:
            counting += [(0.0, weight, room, size, size - 1) for size in sizes[:COUNTED]]
        drawn = _gomory(weight[sample], period, rest) @ demand[sample] * (demand @ weight) / total
        ratio = drawn / np.maximum(_gomory(room[used > 0], period, rest) @ used[used > 0], 1)
        tightest = max(tightest, demand @ weight / (used @ room))
        found += [(ratio[k], weight, room, period[[k]], rest[[k]]) for k in np.argsort(-ratio)[:3]]
    found = sorted((x for x in found if x[0] > NEARLY * tightest), key=lambda x: -x[0])[:FUNCTIONS]
    if not (found := found + counting[: 3 * COUNTED]):
        return None
    weights = np.vstack([_gomory(weight, period, rest) for _, weight, _, period, rest in found])
    rooms = np.vstack([_gomory(room, period, rest) for _, _, room, period, rest in found])
    return _extended(packing, weights, rooms)


def _periods(rooms: Floats) -> tuple[Floats, Floats]:
    """Return whole periods, each with what it leaves over of its room."""
    parts = np.arange(PERIODS + 1, PERIODS * (MOST_PARTS + 1) + 1) / PERIODS
    period = np.floor(rooms[:, None] / parts) + 1
    return period.ravel(), (rooms[:, None] % period).ravel()


def _gomory(amounts: Floats, period: Floats, rest: Floats) -> Floats2:
    times, left = np.divmod(amounts, period[:, None])
    return np.asarray(times * (period - rest)[:, None] + np.maximum(left - rest[:, None], 0))


def with_worth(lowered: Lowered, packing: Packing, worth: Floats) -> Packing:
    """Add what one family's items are worth as a resource. A knapsack table gives the rooms."""
    worth = np.maximum(worth, 0) * (packing.cost[0] < np.inf)
    cells = min(
        TABLE_WORK / (np.log2(2 * packing.demand.clip(max=8)) @ (worth > 0) + 1), MOST_CELLS
    )
    weights, rooms = _on_grids(lowered.packing, lowered.whole, cells)
    most = np.zeros(rooms.max(axis=1) + 1)
    for kind in np.flatnonzero(worth):
        batch, left = 1, int(packing.demand[kind])
        while left and (batch * weights[:, kind] < most.shape).all():
            shift = (batch * weights[:, kind]).tolist()
            after = most[tuple(slice(x, None) for x in shift)]
            np.maximum(after, most[tuple(map(slice, after.shape))] + batch * worth[kind], out=after)
            left -= batch
            batch = min(2 * batch, left)
    return _extended(packing, worth[None], most[tuple(rooms)][None] * (1 + 1e-11))
