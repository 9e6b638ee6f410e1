"""The 0-1 knapsack problem by load tables.

Weights that are not whole, or too large for a table, are rounded down onto a grid. Every true
packing then still fits, so the profit found is never too small and bounds built on it hold.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.native.jit import Flags, Floats, Int, Ints, inline, step

EXACT_CELLS = 1 << 16
ROUNDED_CELLS = 1 << 9
"""The widest table for whole weights, and the width used when weights are rounded."""

TABLE_CELLS = 1 << 21
"""The room for all rows of one table. With more items than that, each row has one cell."""


class Knapsack(NamedTuple):
    """The items of one knapsack, and room to solve it."""

    pair: Ints
    profit: Floats
    size: Ints
    taken: Flags
    table: Floats
    rest: Floats


@inline
def grid(room: float, whole: bool, items: int) -> tuple[float, int]:
    """Return the cells for a unit of weight, and for the whole room."""
    cells = max(TABLE_CELLS // (items + 1) - 1, 0)
    if room <= 0 or (whole and room <= min(cells, EXACT_CELLS)):
        return 1.0, int(max(room, 0.0))
    cells = min(cells, ROUNDED_CELLS)
    return cells / room, cells


@inline
def _add_item(new: Floats, old: Floats, size: int, profit: float, low: Int) -> None:
    """Fill a row of best profits by room, from `low` on, given the row without the item."""
    middle = min(max(size, low), len(new))
    target, without = new[low:middle], old[low:]
    for s in range(len(target)):
        target[s] = without[s]
    target, without, within = new[middle:], old[middle:], old[max(middle - size, 0) :]
    for s in range(len(target)):
        gained = within[s] + profit
        target[s] = gained if gained > without[s] else without[s]


@step
def pack(knapsack: Knapsack, count: int, room: int) -> tuple[float, int]:
    """Mark the best packing of the first `count` items; return its profit and the work."""
    remaining, total = 0, 0.0
    for k in range(count):
        remaining += knapsack.size[k]
        total += knapsack.profit[k]
        knapsack.taken[k] = True
    if remaining <= room:
        return total, count
    width, table, work = room + 1, knapsack.table, 0
    table[:width] = 0
    for k in range(count):
        # The items to come cannot use more than their weight, so less room is never asked for.
        remaining -= knapsack.size[k]
        low = max(room - remaining, 0)
        new = table[(k + 1) * width : (k + 2) * width]
        _add_item(new, table[k * width :], knapsack.size[k], knapsack.profit[k], low)
        work += 15 + (width - low) // 6
    best = table[count * width + room]
    for k in range(count - 1, -1, -1):
        knapsack.taken[k] = table[(k + 1) * width + room] > table[k * width + room]
        room -= knapsack.size[k] if knapsack.taken[k] else 0
    return float(best), work


@inline
def _best_split(front: Floats, back: Floats, room: int) -> float:
    """Return the best profit from sharing `room` between two sets of items."""
    best = -np.inf
    for s in range(room + 1):
        best = max(best, front[s] + back[np.uint64(room - s)])
    return best


@step
def probe_items(
    knapsack: Knapsack, count: int, room: int, with_item: Floats, without: Floats
) -> None:
    """Fill in the profit lost by forcing each item in or out, and every row of the table."""
    width, table = room + 1, knapsack.table
    table[:width] = 0
    for k in range(count):
        new = table[(k + 1) * width : (k + 2) * width]
        _add_item(new, table[k * width :], knapsack.size[k], knapsack.profit[k], np.int64(0))
    by_room = table[count * width : (count + 1) * width]
    back, spare = knapsack.rest[:width], knapsack.rest[width : 2 * width]
    back[:] = 0
    for k in range(count - 1, -1, -1):
        front, pair = table[k * width :], knapsack.pair[k]
        with_item[pair] = by_room[room] - knapsack.profit[k]
        with_item[pair] -= _best_split(front, back, room - knapsack.size[k])
        without[pair] = by_room[room] - _best_split(front, back, room)
        _add_item(spare, back, knapsack.size[k], knapsack.profit[k], np.int64(0))
        back, spare = spare, back


def new_knapsack(items: int, room: float) -> Knapsack:
    """Return a knapsack for up to `items` items and `room` of capacity."""
    width = int(min(max(room, ROUNDED_CELLS), EXACT_CELLS)) + 1
    pair, size = np.empty((2, items + 1), np.int64)
    table = np.empty(max(min((items + 1) * width, TABLE_CELLS), items + 1))
    taken = np.empty(items, np.bool_)
    return Knapsack(pair, np.empty(items + 1), size, taken, table, np.empty(2 * width))
