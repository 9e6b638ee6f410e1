"""Improve a packing by letting the items that wait bid for room.

Each kind of item has a prize. A step repacks one bin, perhaps as another kind of bin, with the
best choice among some of its items and some that wait, while all bins together stay cheaper than
the best solution. The prizes of those that still wait rise, so the awkward items get in and the
easy ones come out, until those fit into the gaps. Then some wasteful bins are emptied.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gapkopt.form.packing import OUT, Packing
from gapkopt.methods.packing.choice import Choice, begin, choose, keep, new_choice
from gapkopt.methods.packing.slots import Slots, enter, list_items, new_slots, reset, store, wait
from gapkopt.native.jit import Flags, Floats, Floats2, Int, Ints, draw, inline, kernel, step

LOOSE, OFFERED = 6, 8
"""A step chooses among so many of the bin's items, and so many that wait."""

CHANGE, MOST_STEPS = 30, 2000
"""Per cent of the steps try another kind of bin. A sweep has no more steps than this."""

RISE, MEMORY = 0.07, 0.9
"""After a sweep the prize of an item that waits rises by about this share. When bins are emptied,
this share of all that prizes have moved is kept."""

INFLATION, DEFLATION, DROP = 1.005, 0.998, 0.98
"""After a sweep all prizes change by these factors: if the budget would pay for one more bin, if
not, and if all items are in."""

PATIENCE, RIVALS, LARGEST_BITE = 30, 8, 0.05
"""Bins are emptied after so many sweeps in vain too: each the most wasteful of up to so many, and
up to this share of all."""


class Auction(NamedTuple):
    """The prizes, and how the search stands. A single number is an array of one."""

    slots: Slots
    choice: Choice
    base: Floats  # for each kind of item: where its prize returns to
    prize: Floats
    price: Floats2  # (families, resources)
    favourites: Ints  # the kinds of bin, those with the cheapest room first
    pace: float  # a sweep has so many steps for each bin in use
    budget: Floats  # a single number: the most that a better solution can cost
    bite: Floats  # a single number: so many bins are emptied at once
    sweeps: Ints  # a single number: in vain, since bins were last emptied
    held: Ints  # room for the items of a step
    random: Ints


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
        if auction.slots.spare[kind]:
            chosen, skipped = kind, skipped - 1
            if skipped < 0:
                break
    return chosen


@inline
def _gather(auction: Auction, count: Int, is_same: bool) -> Int:
    """Add items that wait to the `count` held, and put those to choose among last; say how many."""
    slots, held, loose = auction.slots, auction.held, min(count, LOOSE)
    # Another bin may have much more room, so more of those that wait are wanted.
    waiting = slots.waiting_count[0]
    offered = min(waiting, OFFERED if is_same else 8 * OFFERED + count)
    _draw_to_end(held, count, loose, auction.random)
    _draw_to_end(slots.waiting, waiting, offered, auction.random)
    for k in range(offered):
        held[count + k] = slots.waiting[waiting - 1 - k]
    for k in range(min(loose, offered - OFFERED)):
        own, other = count - loose + k, count + offered - 1 - k
        held[own], held[other] = held[other], held[own]
    return offered


@inline
def _repack(packing: Packing, auction: Auction, place: Int, kind: Int) -> int:
    """Fill the slot at a place anew as a bin of this kind, if that gains. Return the work."""
    slots, choice, family = auction.slots, auction.choice, packing.family[kind]
    slot = slots.order[place]
    count, prizes, cost = list_items(packing, slots, slot, auction.prize, auction.held)
    allowed = auction.budget[0] - slots.spent[0] + cost - packing.opening[kind]
    if allowed < 0:
        return 50 + 10 * count
    items = auction.held[: count + _gather(auction, count, kind == slots.kind[slot])]
    early = max(len(items) - LOOSE - OFFERED, count - LOOSE, 0)
    need = (1 + 1e-12) * prizes - cost + packing.opening[kind]
    begin(choice, packing.room[kind])
    for k, item in enumerate(items[:early]):
        choice.is_in[k] = keep(packing, choice, family, item)
        if choice.is_in[k]:
            own = packing.cost[family, packing.kind[item]]
            need, allowed = need - auction.prize[packing.kind[item]] + own, allowed - own
    is_better, work = choose(
        packing, choice, auction.prize, auction.price[family], family, items, early, need, allowed
    )
    if is_better:
        slots.waiting_count[0] -= len(items) - count
        reset(packing, slots, place, kind, cost)
        for k, item in enumerate(items):
            if choice.is_in[k]:
                enter(packing, slots, slot, item)
            else:
                wait(slots, item)
        if slots.first[slot] == OUT:
            reset(packing, slots, place, OUT, packing.opening[kind])
    return work + 100 + 20 * len(items)


@step
def _sweep(packing: Packing, auction: Auction, stop: Flags) -> int:
    """Repack bins at random, and try to open some. Return the work."""
    slots, work = auction.slots, 0
    for _ in range(min(int(auction.pace * slots.used[0]), MOST_STEPS) + 8):
        if not slots.waiting_count[0] or stop[0]:
            break
        used = slots.used[0]
        new = (1 + slots.waiting_count[0] // 16) * (used < packing.most)
        place = min(draw(auction.random, used + new), used)
        kind = slots.kind[slots.order[place]]
        if kind == OUT or (len(slots.spare) > 1 and draw(auction.random, 100) < CHANGE):
            kind, work = _other_kind(auction), work + len(slots.spare) // 8
        work += _repack(packing, auction, place, kind) if kind != OUT and packing.most else 20
    return work


@step
def _empty_some(packing: Packing, auction: Auction) -> None:
    """Empty `bite` bins, each the most wasteful of a few."""
    slots, held = auction.slots, auction.held
    for _ in range(min(int(auction.bite[0]), slots.used[0])):
        chosen, worst = 0, -np.inf
        for _ in range(1 + draw(auction.random, RIVALS)):
            place = draw(auction.random, slots.used[0])
            _, prizes, cost = list_items(packing, slots, slots.order[place], auction.prize, held)
            if cost - prizes > worst:
                chosen, worst = place, cost - prizes
        count, _, cost = list_items(packing, slots, slots.order[chosen], auction.prize, held)
        reset(packing, slots, chosen, OUT, cost)
        for item in held[:count]:
            wait(slots, item)


@step
def _raise_prizes(packing: Packing, auction: Auction, memory: float, growth: float) -> None:
    """Raise the prizes of those that wait, while the total of all prizes only has this growth."""
    waiting = auction.slots.waiting[: auction.slots.waiting_count[0]]
    for item in waiting:
        copies = packing.demand[packing.kind[item]]
        share = draw(auction.random, 1024) / 512 / np.sqrt(copies)
        most = 4 * len(packing.kind) / (copies * len(waiting))
        auction.prize[packing.kind[item]] *= 1 + RISE * min(share, most)
    now = wanted = 1e-300
    for kind, count in enumerate(packing.demand):
        now, wanted = now + count * auction.prize[kind], wanted + count * auction.base[kind]
    for kind, base in enumerate(auction.base):
        prize = memory * auction.prize[kind] * (wanted / now) + (1 - memory) * base
        auction.prize[kind] = min(prize, packing.left_out[kind])
        auction.base[kind] = min(max(base * growth, 1e-100), 1e100)


@step
def _store_if_best(packing: Packing, auction: Auction, step: float) -> bool:
    slots, total = auction.slots, auction.slots.spent[0]
    for item in slots.waiting[: slots.waiting_count[0]]:
        total += packing.left_out[packing.kind[item]]
    if total > auction.budget[0]:
        return False
    store(slots)
    auction.budget[0] = total - (step or 1e-9 * total + 1e-300)
    return True


@kernel
def bid(
    packing: Packing, auction: Auction, step: float, limit: int, stop: Flags
) -> tuple[bool, int]:
    """Sweep for so much work. Say whether a better solution was stored, and return the work."""
    slots, work, has_gained = auction.slots, 0, False
    while work < limit and auction.budget[0] >= 0 and not stop[0]:
        work += _sweep(packing, auction, stop)
        is_best, used, spent = _store_if_best(packing, auction, step), slots.used[0], slots.spent[0]
        is_done = is_best or not slots.waiting_count[0]
        has_slack = (auction.budget[0] - spent) * used >= spent and used < packing.most
        auction.sweeps[0] += not has_slack
        is_due = is_done or auction.sweeps[0] > PATIENCE
        growth = DROP if is_done else INFLATION if has_slack else DEFLATION
        _raise_prizes(packing, auction, MEMORY if is_due else 1.0, growth)
        if is_due:
            bite = auction.bite[0] * (1.3 if is_best else 0.5)
            auction.bite[0], auction.sweeps[0] = min(max(bite, 1.0), 1 + LARGEST_BITE * used), 0
            _empty_some(packing, auction)
        has_gained |= is_best
        work += 200 + 3 * len(auction.base) + 10 * slots.waiting_count[0]
        work += 4 * is_best * len(packing.kind)
    return has_gained, work


def new_auction(
    packing: Packing, bin_of: Ints, price: Floats2, worth: Floats, budget: float, random: Generator
) -> Auction:
    """Return an auction that starts from a solution, which may lack items or break limits."""
    choice = new_choice(packing, LOOSE + OFFERED)
    offered = (price[packing.family] * packing.room).sum(axis=1)
    return Auction(
        slots=new_slots(packing, bin_of, choice),
        choice=choice,
        base=worth.copy(),
        prize=np.minimum(worth, packing.left_out),
        price=price,
        favourites=np.lexsort((-offered, packing.opening / np.maximum(offered, 1e-200))),
        pace=1.0 if bin_of.max() == OUT else random.uniform(0.3, 1),
        budget=np.array([budget], np.float64),
        bite=np.ones(1),
        sweeps=np.zeros(1, np.int64),
        held=np.zeros(len(bin_of), np.int64),
        random=random.integers(2**47, size=1),
    )
