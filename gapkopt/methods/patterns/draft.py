"""Turn a set of jobs into a column of the pool."""

from typing import NamedTuple

from gapkopt.methods.patterns.kinds import UPPER, Kinds
from gapkopt.methods.patterns.pool import Pool, dot, enter, has_room, holds
from gapkopt.methods.patterns.walk import overload
from gapkopt.native.jit import Floats, Int, Ints, kernel


class Draft(NamedTuple):
    """A pattern on its way to the pool."""

    jobs: Ints
    load: Floats


@kernel
def offer(
    pool: Pool, kinds: Kinds, draft: Draft, family: int, kind: int, count: Int, judge: Floats
) -> None:
    """Add the pattern of a draft's first jobs to the pool, if it is new and pays at `judge`."""
    if not has_room(pool, count + 2):
        return
    column, first_agent, home = pool.size[0], len(kinds.left_out), kinds.chain[kind]
    load, cost, key = draft.load, 0.0, kinds.key[first_agent + home]
    load[:] = 0
    pool.start[column + 1] = pool.start[column]
    for k in range(count):
        job = draft.jobs[k]
        enter(pool, job)
        cost, key = cost + kinds.cost[family, job], key + kinds.key[job]
        for r in range(len(load)):
            load[r] += kinds.weight[family, job, r]
    for r in range(len(load)):
        while home < kind and load[r] > kinds.limits[home, UPPER, r]:
            home += 1
    enter(pool, first_agent + home)
    if count:
        cost += kinds.opening[kind] + overload(kinds.limits[kind], load)
        if kinds.capped:
            enter(pool, len(kinds.key) - 1)
    pool.cost[column], pool.kind[column], pool.key[column] = cost, home, key
    pool.alive[column] = True
    if cost < dot(pool, column, judge) and not holds(pool.key, column, key):
        pool.size[0] += 1
