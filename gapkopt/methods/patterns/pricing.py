"""Find the patterns that pay at given duals, and the bound that follows.

Let u be any prices of the jobs, and v <= 0 a price of using an agent. A pattern's *worth* is v and
its gain, less its agent's opening cost; the empty pattern is worth 0. If no pattern of kind k is
worth more than W[k], every solution costs at least

    sum of jobs[j] * min(u[j], cost of leaving j out) + v * max_agents - sum of agents[k] * W[k].

This holds whatever the duals are, and also if a search is cut off: W[k] then comes from the table.
The dual of an agent's row is -W[k] at best, so it serves as the worth that a pattern must beat.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.methods.patterns.draft import Draft, offer
from gapkopt.methods.patterns.kinds import LOWER, Kinds
from gapkopt.methods.patterns.pool import Pool, holds
from gapkopt.methods.patterns.table import (
    NEVER,
    Table,
    fill,
    is_copy,
    list_items,
    new_table,
    promise,
    room_of,
)
from gapkopt.methods.patterns.walk import ANY, CUT_OFF, Walk, advance, begin, new_walk, overload
from gapkopt.native.jit import Flags, Floats, Int, Ints, kernel, step, view

AIMS = (0.999, 0.7, 0.0)
"""A search first asks for this share of what the table promises beyond the need, then for less.
The higher it aims the sooner it ends, and an exact table always keeps its promise."""

TIE = 1e-13
"""Gains this close are ties, which differ by rounding. There may be very many."""

STEP_WORK = 6
"""The nanoseconds of a step of the search."""

SIDE_STEPS, SIDE_SHARE = 30, 8
"""Further patterns, which no bound depends on, get so many steps for each item to start with a
given one, and all together so many times the steps of the best pattern."""


class Query(NamedTuple):
    """What a round of pricing asks."""

    dual: Floats  # for each row; the round lowers each agent's to what it proves
    judge: Floats  # a pattern joins the pool if its reduced cost at these duals is negative
    demand: Floats
    bans: Ints
    found: Floats  # the round fills in each job's use by the best patterns, and their worths
    steps: int  # for each kind of agent
    sides: bool  # further patterns are wanted beside the best


class Tools(NamedTuple):
    """The scratch arrays of pricing."""

    table: Table
    walk: Walk
    draft: Draft


@step
def _note(draft: Draft, walk: Walk, table: Table, limits: Floats, count: Int) -> float:
    """Copy the pattern on the path, and return its gain."""
    for k in range(count):
        draft.jobs[k] = table.job[walk.frames[k + 1]["item"]]
    return float(walk.frames[count]["gain"] - overload(limits, walk.load[count]))


@step
def _best(
    draft: Draft,
    walk: Walk,
    table: Table,
    limits: Floats,
    key: Int,
    need: float,
    leader: Int,
    bans: Ints,
    stop: Flags,
) -> tuple[Int, float, float]:
    """Draft the best pattern that gains over `need`: its jobs or 0, its gain, a bound on gains."""
    room, count, gain = room_of(table, limits), np.int64(0), need
    promised = most = promise(table, np.int64(0), room)
    if leader != ANY:
        promised = table.gain[leader] + promise(table, leader + 1, room - table.size[leader])
    for aim in AIMS:
        if count or promised <= need:
            break
        wanted, found = need + aim * (promised - need), 1
        saved = walk.state[1] * 7 // 8 if aim else 0
        walk.state[1] -= saved
        begin(walk, table, limits, key, leader)
        while found > 0:
            found = advance(walk, table, limits, wanted, bans, stop)
            if found > 0:
                gain, count = _note(draft, walk, table, limits, found), np.int64(found)
                wanted = gain + TIE * abs(gain)
            elif found == CUT_OFF and count and saved:
                walk.state[1], saved, found = walk.state[1] + saved, 0, 1
        walk.state[1] += saved
        most = most if found == CUT_OFF else wanted
    return count, gain, most


@view
def _tabulate(table: Table, kinds: Kinds, family: Int, query: Query) -> int:
    """Fill a family's table, unless it has no agents left. Return the work."""
    first_agent, first, need = len(kinds.left_out), kinds.family_start[family], np.inf
    for kind in range(first, kinds.family_start[family + 1]):
        if query.demand[first_agent + kind] > 0:
            need = min(need, kinds.opening[kind] - query.dual[-1] - query.dual[first_agent + kind])
    if need == np.inf:
        return 0
    losers_count = len(query.bans) > 0
    for r in range(len(kinds.whole)):
        losers_count |= kinds.limits[first, LOWER, r] > 0
    list_items(table, kinds, family, query.dual, query.demand, need if losers_count else NEVER)
    return fill(table, kinds, family)


@view
def _price_kind(
    pool: Pool, kinds: Kinds, tools: Tools, family: int, kind: int, query: Query, stop: Flags
) -> tuple[int, bool]:
    """Offer a kind's best pattern and some more. Return the steps, and if the first search ended.

    The further patterns share no job with each other, so that together they come near a solution.
    """
    table, walk, draft = tools
    row, limits, bans = len(kinds.left_out) + kind, kinds.limits[kind], query.bans
    key, fixed = kinds.key[row - kind + kinds.chain[kind]], kinds.opening[kind] - query.dual[-1]
    is_alone = kinds.family_start[family + 1] - kinds.family_start[family] == 1
    worth = -query.dual[row]
    if kinds.may_idle[kind] and not holds(bans, len(bans), key):
        offer(pool, kinds, draft, family, kind, np.int64(0), query.judge)
        worth = max(worth, 0.0)
    steps, ended, wanted = 0, True, query.demand[row] + (not is_alone)
    for leader in range(ANY, table.shape[0] if query.sides else 0):
        if leader != ANY and (walk.taken[table.job[leader]] or is_copy(table, leader)):
            continue
        allowed = walk.state[1] = query.steps if leader == ANY else SIDE_STEPS * table.shape[0]
        count, gain, most = _best(
            draft, walk, table, limits, key, worth + fixed, leader, bans, stop
        )
        steps += allowed - walk.state[1] + 4
        if leader == ANY:
            query.dual[row], query.found[row] = -max(worth, most - fixed), -max(worth, gain - fixed)
            ended = walk.state[1] >= 0
        if count:
            offer(pool, kinds, draft, family, kind, count, query.judge)
            steps, wanted = steps + pool.size[0] // 16, wanted - 1
        for k in range(count):
            query.found[draft.jobs[k]] += query.demand[row] * (leader == ANY)
            walk.taken[draft.jobs[k]] |= is_alone or leader != ANY
        is_futile = leader == ANY and ended and not count
        if is_futile or wanted == 0 or steps > SIDE_SHARE * query.steps:
            break
    return steps, ended


@kernel
def price(pool: Pool, kinds: Kinds, tools: Tools, query: Query, stop: Flags) -> tuple[int, bool]:
    """Add patterns to the pool. Return the work, and whether no search was cut off."""
    work, complete = 0, True
    for family in range(len(kinds.cost)):
        work += _tabulate(tools.table, kinds, family, query)
        tools.walk.taken[:] = False
        for kind in range(kinds.family_start[family], kinds.family_start[family + 1]):
            if stop[0]:
                return work, False
            if query.demand[len(kinds.left_out) + kind] > 0:
                steps, ended = _price_kind(pool, kinds, tools, family, kind, query, stop)
                work, complete = work + STEP_WORK * steps, complete and ended
    return work, complete


def new_tools(kinds: Kinds, jobs: int) -> Tools:
    """Return room for pricing a problem of so many jobs."""
    draft = Draft(np.zeros(jobs, np.int64), np.zeros(len(kinds.whole)))
    return Tools(new_table(jobs, len(kinds.whole)), new_walk(kinds, jobs), draft)
