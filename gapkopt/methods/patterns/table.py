"""The knapsack table that bounds the search for a family's patterns.

The resources are weighed into one, the *size*, which is rounded down to whole numbers with `BITS`
bits behind the point. For each item and each whole room, the table holds a bound on what the items
from there on can gain. It is exact for one resource with small whole weights.

A least load forbids ending with much room. Under a soft capacity the room may be negative, at a
fine for each unit; the bound is linear there, and needs no table.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.methods.patterns.kinds import LOWER, OVERLOAD, SOFT, UPPER, Kinds
from gapkopt.native.jit import Floats, Floats2, Int, Ints, inline, step

BITS = 24
ONE = 1 << BITS

NEVER = 1e200
"""A loss that no gain makes up for. Unlike infinity, it can be multiplied by 0."""

CELLS = 1 << 21
EXACT_WIDTH, ROUNDED_WIDTH, MIXED_WIDTH = 8192, 2048, 256
"""The most cells of a table, and its most rooms: if exact, if rounded, and for several resources,
where a finer table would hardly be a better bound."""


class Table(NamedTuple):
    """The items that a family may take, an item for each copy of a job, and their table."""

    shape: Ints  # two numbers: the items and the rooms
    job: Ints
    key: Ints
    weight: Floats2  # (items, resources)
    gain: Floats
    size: Ints
    rate: Floats  # for each resource: the size of a unit
    spare: Ints  # one number: what is added to each room against rounding
    fine: Floats  # one number: the loss for each unit of negative room
    beyond: Floats  # for each item: what those from there on gain if each pays the fine
    cells: Floats


@inline
def promise(table: Table, item: Int, room: Int) -> float:
    """Return a bound on what the items from `item` on can gain in this room."""
    cell = room >> BITS
    if cell < 0:
        return float(table.beyond[item] + table.fine[0] * cell)
    return float(table.cells[item * table.shape[1] + cell])


@inline
def is_copy(table: Table, item: Int) -> bool:
    """Say whether an item is a copy of the one before it."""
    return bool(item > 0 and table.job[item - 1] == table.job[item])


@inline
def size_of(table: Table, amounts: Floats) -> int:
    """Return the size of an amount of each resource."""
    total = 0.0
    for r in range(len(amounts)):
        total += table.rate[r] * amounts[r]
    return int(min(total * ONE, 2.0**48))


@inline
def room_of(table: Table, limits: Floats) -> int:
    """Return the room of an empty agent."""
    return int(size_of(table, limits[SOFT]) + table.spare[0])


@step
def list_items(
    table: Table, kinds: Kinds, family: Int, dual: Floats, demand: Floats, need: float
) -> None:
    """List the jobs that gain, and those that lose so little that a pattern may gain `need`."""
    cost, most, count = kinds.cost[family], 0.0, 0
    first, end = kinds.family_start[family], kinds.family_start[family + 1]
    for job in range(len(cost)):
        most += max(dual[job] - cost[job], 0.0) * demand[job]
    least = min(need - most * (1 + 1e-9), 0.0)
    for job in kinds.order[family]:
        if demand[job] > 0 and dual[job] - cost[job] > least:
            copies = 1.0 if kinds.clash[job, job] else demand[job]
            for r in range(len(table.rate)):
                weight = kinds.weight[family, job, r]
                if copies > 1 and weight > 0:
                    upper = 0.0
                    for kind in range(first, end):
                        upper = max(upper, kinds.limits[kind, UPPER, r])
                    copies = min(copies, upper / weight + 1e-9)
            for _ in range(int(copies)):
                table.job[count], table.key[count] = job, kinds.key[job]
                for r in range(len(table.rate)):
                    table.weight[count, r] = kinds.weight[family, job, r]
                table.gain[count] = dual[job] - cost[job]
                count += 1
    table.shape[0] = count


@step
def _weigh(table: Table, kinds: Kinds, family: Int) -> bool:
    """Rate each resource by how much the gaining items ask for. Say whether sizes are whole."""
    count, rate = table.shape[0], table.rate
    first, end = kinds.family_start[family], kinds.family_start[family + 1]
    binding = last = 0
    for r in range(len(rate)):
        asked = offered = 0.0
        for item in range(count):
            asked += table.weight[item, r] * (table.gain[item] > 0)
        for kind in range(first, end):
            offered += kinds.limits[kind, SOFT, r] / (end - first)
        rate[r] = 0.0
        if offered > 1e-50 and (
            asked > offered or kinds.limits[first, LOWER, r] > 0 or end > first + 1
        ):
            pressure = min(max(asked / offered, 1e-3), 1e6)
            rate[r], binding, last = pressure * pressure * pressure / offered, binding + 1, r
    widest = 0.0
    for kind in range(first, end):
        total = 0.0
        for r in range(len(rate)):
            total += rate[r] * kinds.limits[kind, SOFT, r]
        widest = max(widest, total)
    # Few items are searched sooner than a wide table is filled.
    width = min(count * count + 8, CELLS // (count + 1) - 4)
    if binding == 1 and kinds.whole[last] and widest <= rate[last] * min(width, EXACT_WIDTH):
        rate[last] = 1.0
        return True
    width = min(width // 2, ROUNDED_WIDTH if binding == 1 else MIXED_WIDTH)
    for r in range(len(rate)):
        rate[r] *= width / widest if binding else 0.0
    return False


@step
def _extend(table: Table, item: Int, size: Int) -> None:
    """Let an item's line of the table gain from taking it with this whole size."""
    width, gain = table.shape[1], table.gain[item]
    line = table.cells[item * width : (item + 1) * width]
    if table.fine[0] < NEVER:
        for cell in range(min(size, width)):
            line[cell] = max(line[cell], gain + promise(table, item + 1, (cell - size) << BITS))
    if size < width:
        line, after = line[size:], table.cells[(item + 1) * width :]
        for cell in range(len(line)):
            taken = gain + after[cell]
            line[cell] = taken if taken > line[cell] else line[cell]


@step
def fill(table: Table, kinds: Kinds, family: Int) -> int:
    """Fill the table for the listed items, and return the work."""
    exact = _weigh(table, kinds, family)
    count, first = table.shape[0], kinds.family_start[family]
    fine, width = NEVER, 0
    for r in range(len(table.rate)):
        rate = table.rate[r]
        if kinds.limits[first, OVERLOAD, r] > 0 and rate > 0:
            fine = min(fine, kinds.limits[first, OVERLOAD, r] / rate * (1 - 1e-12))
    table.spare[0] = 2 if exact or fine == NEVER else 2 + ONE
    for kind in range(first, kinds.family_start[family + 1]):
        width = max(width, (room_of(table, kinds.limits[kind]) >> BITS) + 1)
    table.shape[1], table.fine[0], table.beyond[count] = width, fine, 0.0
    least = size_of(table, kinds.limits[first, LOWER])
    most_left = (
        (room_of(table, kinds.limits[first]) - least + count + 4) >> BITS if least else width
    )
    for cell in range(width):
        table.cells[count * width + cell] = 0.0 if cell <= most_left else -NEVER
    for item in range(count - 1, -1, -1):
        size = table.size[item] = size_of(table, table.weight[item])
        net = table.gain[item] - fine * (size >> BITS)
        table.beyond[item] = table.beyond[item + 1] + max(net, 0.0)
        line, after = table.cells[item * width :], table.cells[(item + 1) * width :]
        for cell in range(width):
            line[cell] = after[cell]
        # The bits behind the point may add up to one more, which can help to reach a least load.
        for carry in range(2 if least and size % ONE else 1):
            _extend(table, item, (size >> BITS) + carry)
    return int(count * (width + 60) + 4 * len(kinds.left_out))


def new_table(jobs: int, resources: int) -> Table:
    """Return room for the table of any family."""
    job, key, size = np.zeros((3, jobs), np.int64)
    gain, beyond = np.zeros((2, jobs + 1))
    shape, spare = np.zeros(2, np.int64), np.zeros(1, np.int64)
    weight, rate, cells = np.zeros((jobs, resources)), np.zeros(resources), np.empty(CELLS)
    return Table(shape, job, key, weight, gain, size, rate, spare, np.zeros(1), beyond, cells)
