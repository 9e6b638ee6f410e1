"""Improve a packing by letting the items that wait bid for room.

Each kind of item has a prize. A step repacks one bin, perhaps as another kind of bin, with the
best choice among some of its items and some that wait, while all bins together stay cheaper than
the best solution. The prizes of those that still wait rise, so the awkward items get in and the
easy ones come out, until those fit into the gaps. Then some wasteful bins are emptied.

Bins are *slots* here: one that is in use has a kind.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.exclusions import groups_of
from gapkopt.form.packing import OUT, Packing, add, fits
from gapkopt.methods.packing.choice import Choice, choose, new_choice
from gapkopt.model.ranges import starts
from gapkopt.native.jit import Flags, Floats, Floats2, Int, Ints, draw, inline, kernel, step

LOOSE, OFFERED = 6, 8
"""A step chooses among so many of the bin's items, and so many that wait."""

RISE, MEMORY, PATIENCE, CHANGE, RIVALS, SWEEP, UP, DOWN, DROP, BITE, SLACK = range(11)
TUNING = np.array(
    [
        0.05,
        0.9,
        30.0,
        0.3,
        4.0,
        1.0,
        0.005,
        0.002,
        0.02,
        20.0,
        1.0,
    ]
)


class Auction(NamedTuple):
    """A packing under change. A single number is an array of one."""

    kind_of: Ints  # for each slot; OUT if it is free
    first: Ints  # for each slot: an item in it, or OUT
    following: Ints  # for each item: the next in its slot
    slots: Ints  # those in use, then the free ones
    used: Ints  # a single number: the slots in use
    spare: Ints  # for each kind of bin: how many are not in use
    waiting: Ints
    waiting_count: Ints  # a single number
    spent: Floats  # a single number: the cost of the bins and the items in them
    base: Floats  # for each kind of item: what it is worth at the prices
    prize: Floats
    price: Floats2  # (families, resources)
    favourites: Ints  # the kinds of bin, those with the cheapest room first
    best_slot: Ints  # for each item, in the best solution
    best_kind: Ints  # for each slot, in that solution
    budget: Floats  # a single number: the most that a better solution can cost
    bite: Floats  # a single number: so many bins are emptied at once
    sweeps: Ints  # a single number: since bins were last emptied
    held: Ints  # room for the items of a slot
    random: Ints
    tuning: Floats


@inline
def _wait(auction: Auction, item: Int) -> None:
    auction.waiting[auction.waiting_count[0]] = item
    auction.waiting_count[0] += 1


@inline
def _enter(packing: Packing, auction: Auction, slot: Int, item: Int) -> None:
    auction.following[item], auction.first[slot] = auction.first[slot], item
    auction.spent[0] += packing.cost[packing.family[auction.kind_of[slot]], packing.kind[item]]


@step
def _list(packing: Packing, auction: Auction, slot: Int) -> tuple[int, float, float]:
    """List a slot's items in `held`. Return their number, their prizes, and the slot's cost."""
    kind, item, count, prizes = auction.kind_of[slot], auction.first[slot], 0, 0.0
    cost = 0.0 if kind == OUT else packing.opening[kind]
    while item != OUT:
        prizes += auction.prize[packing.kind[item]]
        cost += packing.cost[packing.family[kind], packing.kind[item]]
        auction.held[count], item, count = item, auction.following[item], count + 1
    return count, prizes, cost


@step
def _set_kind(packing: Packing, auction: Auction, place: Int, kind: Int, cost: float) -> None:
    """Clear the slot at a place, which had this cost, and give it a kind or free it."""
    slot = auction.slots[place]
    old = auction.kind_of[slot]
    if old != OUT:
        auction.spare[old] += 1
    auction.spent[0] -= cost
    auction.kind_of[slot], auction.first[slot] = kind, OUT
    auction.used[0] += int(kind != OUT) - int(old != OUT)
    if kind == OUT:
        auction.slots[place], auction.slots[auction.used[0]] = auction.slots[auction.used[0]], slot
    else:
        auction.spare[kind] -= 1
        auction.spent[0] += packing.opening[kind]


@inline
def _draw_to_end(items: Ints, count: Int, drawn: Int, random: Ints) -> None:
    """Move so many of the first `count` items, at random, to the end of those."""
    for last in range(count - 1, count - 1 - drawn, -1):
        other = draw(random, last + 1)
        items[last], items[other] = items[other], items[last]


@step
def _other_kind(auction: Auction) -> Int:
    """Draw a kind of bin that is left, mostly one with cheap room; OUT if there is none."""
    kinds = len(auction.favourites)
    skipped = draw(auction.random, 1 + draw(auction.random, 1 + draw(auction.random, kinds)))
    chosen = OUT
    for kind in auction.favourites:
        if auction.spare[kind]:
            chosen, skipped = kind, skipped - 1
            if skipped < 0:
                break
    return chosen


@step
def _keep(packing: Packing, choice: Choice, family: Int, item: Int) -> bool:
    """Give an item its room before the choice, if that is allowed."""
    kind = packing.kind[item]
    is_allowed = packing.cost[family, kind] < np.inf and fits(
        packing.weight[family, kind], choice.room[0]
    )
    for group in groups_of(packing.exclusions, item):
        is_allowed &= choice.taken[group] != choice.turn[0]
    if is_allowed:
        add(choice.room[0], packing.weight[family, kind], -1)
        for group in groups_of(packing.exclusions, item):
            choice.taken[group] = choice.turn[0]
    return is_allowed


@step
def _repack(packing: Packing, auction: Auction, choice: Choice, place: Int, kind: Int) -> int:
    """Fill the slot at a place anew as a bin of this kind, if that gains. Return the work."""
    slot, held, family = auction.slots[place], auction.held, packing.family[kind]
    count, prizes, cost = _list(packing, auction, slot)
    allowed = auction.budget[0] - auction.spent[0] + cost
    if packing.opening[kind] > allowed:
        return 50 + 10 * count
    waiting, loose = auction.waiting_count[0], min(count, LOOSE)
    # Where the bin may have much more room than before, more of those that wait are wanted.
    offered = min(waiting, OFFERED if kind == auction.kind_of[slot] else 8 * OFFERED + count)
    _draw_to_end(held, count, loose, auction.random)
    _draw_to_end(auction.waiting, waiting, offered, auction.random)
    for k in range(offered):
        held[count + k] = auction.waiting[waiting - 1 - k]
    for k in range(min(loose, offered - OFFERED)):
        held[count - loose + k], held[count + offered - 1 - k] = (
            held[count + offered - 1 - k],
            held[count - loose + k],
        )
    total = count + offered
    early = max(total - LOOSE - OFFERED, count - loose)
    choice.turn[0] += 1
    choice.room[0] = 0
    add(choice.room[0], packing.room[kind], 1)
    gain, allowed = cost - prizes - packing.opening[kind], allowed - packing.opening[kind]
    for k in range(early):
        choice.is_in[k] = _keep(packing, choice, family, held[k])
        if choice.is_in[k]:
            own = packing.cost[family, packing.kind[held[k]]]
            gain, allowed = gain + auction.prize[packing.kind[held[k]]] - own, allowed - own
    need = -gain + 1e-12 * prizes
    is_better, work = choose(
        packing,
        choice,
        auction.prize,
        auction.price[family],
        family,
        held[:total],
        early,
        need,
        allowed,
    )
    if is_better:
        is_used = False
        for k in range(total):
            is_used |= choice.is_in[k]
        auction.waiting_count[0] -= offered
        _set_kind(packing, auction, place, kind if is_used or not count else OUT, cost)
        for k in range(total):
            if choice.is_in[k]:
                _enter(packing, auction, slot, held[k])
            else:
                _wait(auction, held[k])
    return work + 100 + 20 * total


@step
def _empty_some(packing: Packing, auction: Auction) -> None:
    """Empty `bite` bins, each the most wasteful of a few."""
    for _ in range(min(int(auction.bite[0]), auction.used[0])):
        chosen, worst = 0, -np.inf
        for _ in range(1 + draw(auction.random, int(2 * auction.tuning[RIVALS]))):
            place = draw(auction.random, auction.used[0])
            _, prizes, cost = _list(packing, auction, auction.slots[place])
            if cost - prizes > worst:
                chosen, worst = place, cost - prizes
        count, _, cost = _list(packing, auction, auction.slots[chosen])
        _set_kind(packing, auction, chosen, OUT, cost)
        for item in auction.held[:count]:
            _wait(auction, item)
    auction.sweeps[0] = 0


@step
def _raise_prizes(packing: Packing, auction: Auction, memory: float, growth: float) -> None:
    """Raise the prizes of those that wait, and keep the total of all prizes as it was."""
    rise = auction.tuning[RISE]
    for item in auction.waiting[: auction.waiting_count[0]]:
        kind = packing.kind[item]
        share = draw(auction.random, 1024) / 512 / np.sqrt(packing.demand[kind])
        auction.prize[kind] *= 1 + min(
            rise * share,
            4 * rise / packing.demand[kind] * len(packing.kind) / auction.waiting_count[0],
        )
    now = wanted = 1e-300
    for kind, count in enumerate(packing.demand):
        now, wanted = now + count * auction.prize[kind], wanted + count * auction.base[kind]
    for kind, base in enumerate(auction.base):
        auction.base[kind] *= growth
        prize = memory * auction.prize[kind] * (wanted / now) + (1 - memory) * base
        auction.prize[kind] = min(prize, packing.left_out[kind])


@step
def _keep_if_best(packing: Packing, auction: Auction, step: float) -> bool:
    total = auction.spent[0]
    for item in auction.waiting[: auction.waiting_count[0]]:
        total += packing.left_out[packing.kind[item]]
    if total > auction.budget[0]:
        return False
    auction.best_slot[:] = OUT
    for slot, item in enumerate(auction.first):
        auction.best_kind[slot] = auction.kind_of[slot]
        while item != OUT:
            auction.best_slot[item], item = slot, auction.following[item]
    auction.budget[0] = total - max(step, 1e-9 * total)
    return True


@kernel
def bid(
    packing: Packing, auction: Auction, choice: Choice, step: float, limit: int, stop: Flags
) -> tuple[bool, int]:
    """Sweep over the bins for so much work. Say whether a solution was kept; return the work."""
    work, has_gained, random, tuning = 0, False, auction.random, auction.tuning
    while work < limit and auction.budget[0] >= 0 and not stop[0]:
        for _ in range(int(tuning[SWEEP] * auction.used[0]) + 8):
            if not auction.waiting_count[0] or stop[0]:
                break
            used = auction.used[0]
            extra = (1 + auction.waiting_count[0] // 16) * (used < packing.most)
            place = min(draw(random, used + extra), used)
            kind = auction.kind_of[auction.slots[place]]
            if kind == OUT or (len(auction.spare) > 1 and draw(random, 100) < 100 * tuning[CHANGE]):
                kind = _other_kind(auction)
            work += 20 if kind == OUT else _repack(packing, auction, choice, place, kind)
        auction.sweeps[0] += 1
        is_best = _keep_if_best(packing, auction, step)
        is_stuck = auction.sweeps[0] > tuning[PATIENCE] or not auction.waiting_count[0]
        has_slack = (auction.budget[0] - auction.spent[0]) * auction.used[0] >= tuning[
            SLACK
        ] * auction.spent[0]
        has_slack &= auction.used[0] < packing.most
        growth = 1 + tuning[UP] if has_slack else 1 - tuning[DOWN]
        if not auction.waiting_count[0] or is_best:
            growth = 1 - tuning[DROP]
        elif has_slack:
            is_stuck, auction.sweeps[0] = False, auction.sweeps[0] - 1
        _raise_prizes(packing, auction, tuning[MEMORY] if is_best or is_stuck else 1.0, growth)
        if is_best or is_stuck:
            auction.bite[0] = max(auction.bite[0] * (1.3 if is_best else 0.5), 1.0)
            auction.bite[0] = min(auction.bite[0], 1 + auction.used[0] / tuning[BITE])
            _empty_some(packing, auction)
        has_gained |= is_best
        work += (
            200
            + 3 * len(auction.base)
            + 10 * auction.waiting_count[0]
            + 4 * is_best * len(packing.kind)
        )
    return has_gained, work


@kernel
def _load(packing: Packing, auction: Auction, choice: Choice, items: Ints, slot_of: Ints) -> None:
    """Put the items, which come slot by slot, where they are allowed. The others wait."""
    last = OUT
    for item in items:
        slot = slot_of[item]
        if slot != last:
            _set_kind(packing, auction, auction.used[0], auction.best_kind[slot], 0.0)
            choice.turn[0] += 1
            choice.room[0], last = 0, slot
            add(choice.room[0], packing.room[auction.kind_of[slot]], 1)
        if slot != OUT and _keep(packing, choice, packing.family[auction.kind_of[slot]], item):
            _enter(packing, auction, slot, item)
        else:
            _wait(auction, item)


def new_auction(
    packing: Packing, bin_of: Ints, price: Floats2, worth: Floats, budget: float, seed: int
) -> tuple[Auction, Choice]:
    """Return an auction that starts from a solution, which may lack items or break limits."""
    n, slots = len(bin_of), packing.most + 1
    bins, slot_of = np.unique(np.append(bin_of, OUT), return_inverse=True)
    slot_of = np.where(slot_of[:-1] > packing.most, OUT, slot_of[:-1] - 1)
    best_kind = np.full(slots, OUT)
    best_kind[: len(bins) - 1] = packing.bin_kind[bins[1:]][:slots]
    offered = (price[packing.family] * packing.room).sum(axis=1)
    auction = Auction(
        kind_of=np.full(slots, OUT),
        first=np.full(slots, OUT),
        following=np.full(n, OUT),
        slots=np.arange(slots),
        used=np.zeros(1, np.int64),
        spare=packing.supply,
        waiting=np.zeros(n, np.int64),
        waiting_count=np.zeros(1, np.int64),
        spent=np.zeros(1),
        base=worth,
        prize=worth.copy(),
        price=price,
        favourites=np.lexsort((-offered, packing.opening / np.maximum(offered, 1e-200))),
        best_slot=np.full(n, OUT),
        best_kind=best_kind,
        budget=np.array([budget], np.float64),
        bite=np.ones(1),
        sweeps=np.zeros(1, np.int64),
        held=np.zeros(n, np.int64),
        random=np.array([seed]),
        tuning=TUNING,
    )
    choice = new_choice(packing, LOOSE + OFFERED)
    _load(packing, auction, choice, np.argsort(slot_of, kind="stable"), slot_of)
    return auction, choice


def best_of(packing: Packing, auction: Auction) -> Ints:
    """Return the best solution."""
    kind = auction.best_kind
    slots = np.argsort(kind, kind="stable")[np.count_nonzero(kind == OUT) :]
    bin = np.full(len(kind) + 1, OUT)
    first = starts(np.bincount(kind[slots], minlength=len(packing.family)))
    bin[slots] = (packing.bin_start - first)[kind[slots]] + np.arange(len(slots))
    return bin[auction.best_slot]
