"""The columns of the master program.

They start with those that are always there:

    artificial   fills one row at a penalty, so that the program is never infeasible
    surplus      lets a job be done twice, at a penalty
    stand-in     lends an agent to the kind before it in its chain
    left out     leaves one job out

The patterns follow. A column that the search may branch on is known by a 64-bit key.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.highs.program import Builder
from gapkopt.methods.patterns.kinds import Kinds
from gapkopt.model.ranges import ranges, starts
from gapkopt.native.jit import Flags, Floats, Indices, Int, Ints, inline, kernel, step

HELPER, LEFT_OUT = -2, -1
"""In the place of an agent kind, for the columns that are no patterns."""

ENTRIES = 16
"""There is room for so many entries a column, on average."""


class Pool(NamedTuple):
    """Sparse columns, with room for more."""

    size: Ints  # one number: the columns in use
    start: Ints  # column c has the entries start[c]:start[c + 1], those of jobs first
    row: Indices
    factor: Floats
    cost: Floats
    kind: Ints  # the kind of agent
    key: Ints
    alive: Flags  # it may be used at the present node


@inline
def dot(pool: Pool, column: Int, vector: Floats) -> float:
    """Return the product of a column and a vector over the rows."""
    total = 0.0
    for entry in range(np.uint64(pool.start[column]), np.uint64(pool.start[column + 1])):
        total += pool.factor[entry] * vector[pool.row[entry]]
    return total


@inline
def holds(keys: Ints, count: Int, key: Int) -> bool:
    """Say whether a key is among the first `count`."""
    found = False
    for k in range(count):
        found |= keys[k] == key
    return found


@inline
def has_room(pool: Pool, entries: Int) -> bool:
    """Say whether one more column fits."""
    size = pool.size[0]
    return bool(size < len(pool.cost) and pool.start[size] + entries <= len(pool.row))


@step
def enter(pool: Pool, row: Int) -> None:
    """Add 1 in a row to the column being written, which is the first one not in use."""
    size = pool.size[0]
    end = pool.start[size + 1]
    if end > pool.start[size] and pool.row[end - 1] == row:
        pool.factor[end - 1] += 1
    else:
        pool.row[end], pool.factor[end] = row, 1
        pool.start[size + 1] += 1


@kernel
def screen(pool: Pool, demand: Floats, jobs: int, bans: Ints) -> None:
    """Mark the columns that are not banned, and need no more of any job than is left."""
    for column in range(pool.size[0]):
        alive = True
        if pool.kind[column] != HELPER:
            for entry in range(pool.start[column], pool.start[column + 1]):
                row = pool.row[entry]
                alive &= row >= jobs or pool.factor[entry] <= demand[row]
            alive = alive and not holds(bans, len(bans), pool.key[column])
        pool.alive[column] = alive


def new_pool(kinds: Kinds, room: int) -> Pool:
    """Return the columns that are always there, with room for so many patterns."""
    builder, rows, jobs = Builder(), len(kinds.key), len(kinds.left_out)
    builder.enter(np.arange(rows), builder.columns(np.zeros(rows)))
    builder.enter(np.arange(jobs), builder.columns(np.zeros(jobs)), -1)
    lenders = jobs + np.flatnonzero(kinds.chain != np.arange(len(kinds.chain)))
    stand_ins = builder.columns(np.zeros(len(lenders)))
    builder.enter(lenders, stand_ins)
    builder.enter(lenders - 1, stand_ins, -1)
    optional = np.flatnonzero(kinds.left_out < np.inf)
    left_out = builder.columns(kinds.left_out[optional])
    builder.enter(optional, left_out)
    cost, _, _, start, row, factor = builder.program().columns
    pool = Pool(
        size=np.array([len(cost)], np.int64),
        start=np.pad(start, (0, room)),
        row=np.pad(row.astype(np.uint32), (0, ENTRIES * room)),
        factor=np.pad(factor, (0, ENTRIES * room)),
        cost=np.pad(cost, (0, room)),
        kind=np.full(len(cost) + room, HELPER, np.int64),
        key=np.zeros(len(cost) + room, np.int64),
        alive=np.ones(len(cost) + room, np.bool_),
    )
    pool.kind[left_out], pool.key[left_out] = LEFT_OUT, kinds.key[optional]
    return pool


def keep_columns(pool: Pool, kept: Ints) -> None:
    """Drop all columns but the `kept` ones (rising)."""
    sizes = pool.start[kept + 1] - pool.start[kept]
    entries = ranges(pool.start[kept], sizes)
    pool.row[: len(entries)], pool.factor[: len(entries)] = pool.row[entries], pool.factor[entries]
    pool.start[: len(kept) + 1], pool.size[0] = starts(sizes), len(kept)
    for field in (pool.cost, pool.kind, pool.key, pool.alive):
        field[: len(kept)] = field[kept]
