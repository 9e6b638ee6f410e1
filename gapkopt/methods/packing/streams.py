"""The work on a packing, as streams that each go on for a slice at a time."""

import math
from collections.abc import Callable, Generator
from functools import partial
from typing import NamedTuple

import numpy as np

from gapkopt.form.packing import OUT, Lowered, Packing
from gapkopt.methods.packing.auction import bid, new_auction
from gapkopt.methods.packing.cover import climb
from gapkopt.methods.packing.greedy import BEST, EVEN, FIRST, downsized, fill, typical_units
from gapkopt.methods.packing.resources import TABLE_WORK, with_functions, with_worth
from gapkopt.methods.packing.slots import stored
from gapkopt.methods.packing.whole import cheapest_cover
from gapkopt.methods.patterns.keeper import PackingKeeper
from gapkopt.methods.patterns.kinds import MOST_ROWS, group_packing, most_items
from gapkopt.methods.patterns.search import Search
from gapkopt.native.jit import Flags, Floats2, Ints

SLICE, SLICE_AN_ITEM = 20_000_000, 1000
"""The work of a slice. On many items it must outweigh checking the solution."""

MIXED = -1
"""Best fit in a random order, which gives each bin about as many items and of all sorts."""

GREEDY_RULES = (FIRST, False), (BEST, False), (FIRST, True), (MIXED, False), (EVEN, False)
"""Each with whether sizes are measured at the prices, or with all resources alike."""

LEAST_PRICE = 0.01
"""In the searches each resource has at least this share of the prices, lest it be squandered."""

GENEROSITY, BULKINESS = 1.1, 0.05
"""The first prizes are this much above what items pay at the prices, for the room that a solution
wastes. With no start, they rise by this further power of it instead, so the large go first."""

PATIENCE = 3
"""An auction that is behind takes up the best solution after so many slices without a gain."""

MOST_ITEMS, ROOT_WORK = 2500, 3
"""Patterns take memory for the square of the items that a bin may hold, and their root takes about
so much work times the cube of its rows."""


class Known(NamedTuple):
    """What a stream is told before each slice."""

    bin_of: Ints | None  # the best solution
    price: Floats2


class News(NamedTuple):
    """What a slice has found."""

    work: float
    bin_of: Ints | None = None  # it may lack items, or break limits
    bound: float = -math.inf
    price: Floats2 | None = None


Stream = Generator[News, Known, None]
"""It starts with nothing to say, and is then sent what is known."""

READY = News(0)


def _slice(packing: Packing) -> int:
    return SLICE + SLICE_AN_ITEM * len(packing.kind)


def _positive(packing: Packing, price: Floats2) -> Floats2:
    """Return prices near these, none of which is 0."""
    typical = np.maximum(packing.demand @ packing.weight / len(packing.kind), 1e-100)
    paid = (price * typical).sum(axis=1).mean()
    return np.asarray(price + (LEAST_PRICE * paid or 1e-3) / typical)


def _priced(packing: Packing, price: Floats2) -> Floats2:
    return np.asarray(packing.cost + (packing.weight * price[:, None]).sum(axis=2))


def greedy_rules(
    lowered: Lowered, price: Floats2, start: Ints | None
) -> list[Callable[[Flags], Ints]]:
    """Return the greedy rules that are worth a try, the most promising first."""
    rules = [partial(_greedy, lowered, rule, price, start, is_priced=x) for rule, x in GREEDY_RULES]
    if any(lowered.peak) or not (lowered.is_all or lowered.packing.opening.any()):
        return [*rules[::-1]]
    return [*rules[: len(rules) - 2 * (lowered.is_all and lowered.packing.opening.any())]]


def _greedy(
    lowered: Lowered, rule: int, price: Floats2, start: Ints | None, stop: Flags, *, is_priced: bool
) -> Ints:
    """Place the largest items first, or the optional ones that gain most for their size."""
    packing = lowered.packing
    units = _positive(packing, price) if is_priced else 0 * price + typical_units(packing)
    size = (packing.weight * units[:, None]).sum(axis=2).mean(axis=0)
    gain = (packing.left_out - np.minimum(packing.cost.min(axis=0), 1e100)) / (size + 1e-100)
    items = np.argsort(np.argsort(np.lexsort((-size, -gain)))[packing.kind], kind="stable")
    if rule == MIXED:
        items, rule = np.random.default_rng(0).permutation(items), BEST
    room = (packing.room * units[packing.family]).sum(axis=1) + 1e-100
    is_short = is_priced and packing.most < packing.bin_start[-1]
    kinds = np.lexsort((-room, packing.opening / room * (not is_short)))
    priced, share = _priced(packing, price), 1 / np.maximum(packing.room, 1e-100)
    if any(lowered.peak):
        share[:] = [rate / max(lowered.peak) for rate in lowered.peak]
    if rule == EVEN:
        priced[priced < np.inf] = 0
    elif lowered.is_all:
        priced[(priced if is_priced else packing.cost) > packing.left_out] = np.inf
    bin_of = fill(packing, rule, items, kinds, priced, share, stop, start)
    return bin_of if rule == EVEN or start is not None else downsized(packing, bin_of, stop)


def covers(lowered: Lowered, stop: Flags) -> Stream:
    """Find the prices and their bound; then tighten that, with the best solution as a guide."""
    yield READY
    packing = lowered.packing
    known = yield from _bounds(lowered, packing, stop)
    if len(packing.cost) > 1 or (lowered.overload < np.inf).any():
        return
    used = packing.supply.astype(np.float64)
    if known.bin_of is not None:
        used = np.bincount(packing.bin_kind, packing.used(known.bin_of)).astype(np.float64)
    if (tighter := with_functions(packing, lowered.whole, used)) is not None:
        yield from _bounds(lowered, tighter, stop)


def _bounds(lowered: Lowered, packing: Packing, stop: Flags) -> Generator[News, Known, Known]:
    """Climb to the best prices of a packing, which may have more resources than the lowered one."""
    is_own, step, work = packing is lowered.packing, lowered.step, 0
    highest = lowered.overload if is_own else np.full(packing.weight.shape[::2], np.inf)
    for cover in climb(packing, highest, lowered.ceiling):
        work += cover.work
        if work > SLICE or stop[0]:
            yield News(work, bound=cover.bound, price=cover.price if is_own else None)
            work = 0
    bound, costs = cover.bound, np.append(packing.cost, packing.left_out + 1)
    if step and bound <= lowered.ceiling and not costs[costs < np.inf].any():
        holds = (cover.price[packing.family] * packing.room).sum(axis=1)
        need = _priced(packing, cover.price).min(axis=0) @ packing.demand * (1 - 1e-9)
        kinds = packing.opening / step, packing.supply.astype(np.float64)
        bound = step * cheapest_cover(*kinds, holds, need, bound / step)
    return (yield News(work + SLICE / 4, bound=bound, price=cover.price if is_own else None))


def auctions(lowered: Lowered, seed: int, stop: Flags) -> Stream:
    """Hold auctions. One with an odd seed starts from nothing."""
    known = yield READY
    packing, step, random = lowered.packing, lowered.step, np.random.default_rng(seed)
    if not lowered.is_all and known.bin_of is not None and known.bin_of.min() != OUT:
        packing = packing._replace(left_out=packing.left_out + np.inf)  # A goal may want them all.
    start, nothing = None if seed % 2 else known.bin_of, np.full(len(packing.kind), OUT)
    while True:
        total = 2 * packing.ceiling if known.bin_of is None else packing.total(known.bin_of)
        price = _positive(packing, known.price)
        worth = np.minimum(_priced(packing, price).min(axis=0), 1e100)
        if start is None:
            worth *= (worth / (worth[packing.kind].mean() + 1e-100)) ** BULKINESS
        else:
            worth *= GENEROSITY
        numbers = price, worth, min(total, 1e300) - (step or 1e-9 * min(total, 1e300))
        auction = new_auction(packing, nothing if start is None else start, *numbers, random)
        idle, is_behind = 0, False
        while idle < PATIENCE * (1 + 3 * (start is None)) or not is_behind:
            has_gained, work = bid(packing, auction, step, _slice(packing), stop)
            found = stored(packing, auction.slots) if has_gained else None
            known = yield News(work + SLICE / 100, found)
            idle = 0 if has_gained else idle + 1
            total = math.inf if known.bin_of is None else packing.total(known.bin_of)
            is_behind = total <= auction.budget[0] or idle > 10 * PATIENCE
        start = None if seed % 2 and random.random() < 0.3 else known.bin_of


def least_peak(lowered: Lowered, r: int) -> float:
    """Return a bound on the largest load in a resource: the heaviest item, or a weighted mean."""
    packing = lowered.packing
    must = packing.demand * (packing.left_out == np.inf)
    weight, is_allowed = packing.weight[:, :, r], packing.cost < np.inf
    speed = 1 / np.maximum(weight @ must, 1e-100)
    lightest, needed = (
        np.where(is_allowed.any(axis=0), np.where(is_allowed, x, np.inf).min(axis=0), 0)
        for x in (weight, weight * speed[:, None])
    )
    offered = np.sort(speed[packing.family].repeat(packing.supply))[::-1][: packing.most].sum()
    mean = needed @ must / (offered or np.inf)
    least = max(lightest[must > 0].max(initial=0), mean) * (1 - 1e-10)
    return float(np.ceil(least) if lowered.whole[r] else least)


def peaks(lowered: Lowered, seed: int, stop: Flags) -> Stream:
    """Lower the largest load by auctions in less room. The aim is bolder after a success."""
    known = yield READY
    packing, random, boldness = lowered.packing, np.random.default_rng(seed), 0.5
    price, is_paid = _positive(packing, 0 * known.price), list(map(bool, lowered.peak))
    free = packing._replace(opening=0 * packing.opening, left_out=np.inf + packing.left_out)
    free = free._replace(cost=np.where(packing.cost < np.inf, 0, np.inf))
    worth, effort = np.minimum(_priced(free, price).min(axis=0), 1e200), 2.0
    while known.bin_of is not None:
        start, r = known.bin_of, int(random.choice(np.flatnonzero(is_paid)))
        top = packing.loads(start).max(axis=0)
        cut = boldness * (top[r] - least_peak(lowered, r))
        top[r] -= max(math.floor(cut), 1) if lowered.whole[r] else cut
        tight = free._replace(room=np.minimum(packing.room, np.where(is_paid, top, np.inf)))
        auction = new_auction(tight, start, price, worth, 0, random)
        for _ in range(int(effort)):
            has_gained, work = bid(tight, auction, 1.0, _slice(packing), stop)
            work += 300 * len(start) + SLICE // 100
            known = yield News(work, stored(tight, auction.slots) if has_gained else None)
            if has_gained:
                break
        boldness = min(1.5 * boldness, 0.7) if has_gained else max(boldness / 3, 0.01)
        effort *= 1 if has_gained else 1.4


def patterns(lowered: Lowered, seed: int, work_left: float, stop: Flags) -> Stream:
    """Branch and price on the kinds, if they are few enough for the work that is left."""
    known = yield READY
    packing, rows = lowered.packing, len(lowered.packing.demand) + len(lowered.packing.family)
    if rows >= MOST_ROWS or ROOT_WORK * rows**3 > work_left or (lowered.overload < np.inf).any():
        return
    grouping = group_packing(packing, lowered.whole, lowered.step)
    worth = np.minimum(_priced(packing, known.price).min(axis=0), packing.left_out)
    if most_items(grouping.kinds, grouping.demand) > MOST_ITEMS or worth.max() == np.inf:
        return
    keeper = PackingKeeper(packing, lowered.step)
    search, has_ended = Search(lambda: grouping, keeper, worth[packing.kind], seed), False
    spent, next_table = 0, 4.0 * TABLE_WORK
    while not has_ended:
        if known.bin_of is not None:
            keeper.offer_agents(known.bin_of)
        before = keeper.bin_of
        work, has_ended = search.advance(_slice(packing), stop)
        bound = min(search.bound(), keeper.total if lowered.step else keeper.cutoff)
        known = yield News(work, None if keeper.bin_of is before else keeper.bin_of, bound)
        spent += work
        if spent > next_table and search.is_at_root and search.master and len(packing.cost) == 1:
            duals, next_table = search.master.duals, 1.7 * spent
            # Searches that are cut off prove little, but a table may prove what they suggest.
            if duals.bound < duals.estimate < math.inf:
                worth = duals.centre[: duals.jobs] - packing.cost[0]
                known = yield from _bounds(lowered, with_worth(lowered, packing, worth), stop)
