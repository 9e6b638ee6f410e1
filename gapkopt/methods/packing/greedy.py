"""First fit, best fit and longest first, in about the logarithm of the bins for each item.

Each family's bins are the leaves of a tree, whose nodes hold the most room below them.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.exclusions import groups_of, members_of, new_exclusions
from gapkopt.form.packing import OUT, Packing, add, fits
from gapkopt.model.ranges import ranges, starts
from gapkopt.native.jit import Flags, Floats, Floats2, Int, Ints, inline, kernel, step

FIRST, BEST, EVEN = range(3)
"""An item goes to the first bin with room, to the fullest, or to the one that stays emptiest."""

TRIES = 1, 24, 4
"""Each rule chooses among so many bins with room."""

SHORTEST, RANK = -2, -1
"""A node has its rooms, then the shortest of them in typical items, and last its bin's rank."""


class Shelves(NamedTuple):
    """The trees. Node k of a family stands at `root + k`, and has the children 2k and 2k + 1."""

    root: Ints  # for each family
    width: Ints  # for each family: its first leaf
    most: Floats2  # for each node
    bin: Ints  # for each node that is a leaf
    load: Floats2  # for each bin
    share: Floats2  # for each bin: what a unit of each resource adds to its level
    is_used: Flags
    barred: Ints  # for each bin: the last item that has a rival there
    unit: Floats  # for each resource: 1 over the typical weight
    lightest: Floats2  # for each family: the least weights
    stack: Ints


@inline
def _shortest(room: Floats, unit: Floats) -> float:
    least = np.inf
    for r in range(len(unit)):
        least = min(least, room[r] * unit[r])
    return least


@inline
def _level(shelves: Shelves, bin: Int, weight: Floats, times: Int) -> float:
    level = 0.0
    for r in range(len(weight)):
        level = max(level, (shelves.load[bin, r] + times * weight[r]) * shelves.share[bin, r])
    return level


@inline
def _renew(most: Floats2, root: Int, node: Int) -> None:
    for r in range(most.shape[1]):
        most[root + node, r] = max(most[root + 2 * node, r], most[root + 2 * node + 1, r])


@step
def _build(shelves: Shelves, used_only: bool) -> None:
    """Fill in the inner nodes."""
    for family, root in enumerate(shelves.root):
        for leaf in range(root + shelves.width[family], root + 2 * shelves.width[family]):
            if shelves.bin[leaf] == OUT or (used_only and not shelves.is_used[shelves.bin[leaf]]):
                shelves.most[leaf] = -np.inf
        for node in range(shelves.width[family] - 1, 0, -1):
            _renew(shelves.most, root, node)


@step
def _find(shelves: Shelves, family: int, item: int, weight: Floats, rule: int) -> tuple[int, float]:
    """Return a family's leaf for an item and its score, looking at the highest ranks first."""
    most, root, stack = shelves.most, shelves.root[family], shelves.stack
    shortest, chosen, least = _shortest(weight, shelves.unit), 0, np.inf
    stack[0], depth, tries = 1, 1, TRIES[rule]
    while depth and tries:
        depth -= 1
        node = stack[depth]
        if most[root + node, SHORTEST] < shortest or not fits(weight, most[root + node]):
            continue
        if node < shelves.width[family]:
            is_right = most[root + 2 * node + 1, RANK] > most[root + 2 * node, RANK]
            stack[depth], stack[depth + 1] = 2 * node + 1 - is_right, 2 * node + is_right
            depth += 2
        elif shelves.barred[shelves.bin[root + node]] != item:
            bin = shelves.bin[root + node]
            score, tries = 0.0 if shelves.is_used[bin] else 1e300, tries - 1
            for r in range(len(weight)):
                score += most[root + node, r] * shelves.unit[r]
            score = _level(shelves, bin, weight, 1) if rule == EVEN else score
            if score < least:
                chosen, least = node, score
    return chosen, least


@step
def _put(shelves: Shelves, family: Int, node: Int, weight: Floats, rule: int) -> None:
    root = shelves.root[family]
    leaf, bin = shelves.most[root + node], shelves.bin[root + node]
    add(leaf, weight, -1)
    add(shelves.load[bin], weight, 1)
    leaf[SHORTEST], shelves.is_used[bin] = _shortest(leaf, shelves.unit), True
    if rule == EVEN:
        leaf[RANK] = -_level(shelves, bin, weight, 0)
    if not fits(shelves.lightest[family], leaf):
        leaf[:] = -np.inf
    while node > 1:
        node >>= 1
        _renew(shelves.most, root, node)


@kernel
def _fill(
    packing: Packing,
    shelves: Shelves,
    order: Ints,
    priced: Floats2,
    rule: int,
    bin_of: Ints,
    stop: Flags,
) -> None:
    """Place the items in order, each in the family with room where its `priced` cost is least."""
    used = int(np.sum(shelves.is_used))
    _build(shelves, used >= packing.most)
    for item in order:
        if stop[0]:
            return
        for group in groups_of(packing.exclusions, item):
            for rival in members_of(packing.exclusions, group):
                shelves.barred[bin_of[rival]] = item
        kind, family, node = packing.kind[item], 0, 0
        cheapest, least = np.inf, np.inf
        for own in range(len(priced)):
            if priced[own, kind] <= cheapest and priced[own, kind] < np.inf:
                leaf, score = _find(shelves, own, item, packing.weight[own, kind], rule)
                if leaf and (priced[own, kind] < cheapest or score < least):
                    family, node, cheapest, least = own, leaf, priced[own, kind], score
        if node:
            bin = bin_of[item] = shelves.bin[shelves.root[family] + node]
            is_new = not shelves.is_used[bin]
            _put(shelves, family, node, packing.weight[family, kind], rule)
            used += is_new
            if is_new and used == packing.most:
                _build(shelves, used == packing.most)


def typical_units(packing: Packing) -> Floats:
    """Return for each resource 1 over the mean weight."""
    mean = packing.demand @ packing.weight.mean(axis=0) / len(packing.kind)
    return np.asarray(1 / np.maximum(mean, 1e-100))


def fill(
    packing: Packing,
    rule: int,
    items: Ints,
    kinds: Ints,
    priced: Floats2,
    share: Floats2,
    stop: Flags,
    start: Ints | None = None,
) -> Ints:
    """Place the items that a start lacks in turn, trying the kinds of bin in this order."""
    kinds = kinds[np.argsort(packing.family[kinds], kind="stable")]
    supply, unit = packing.supply, typical_units(packing)
    sizes = np.bincount(packing.family, supply).astype(np.int64)
    width = 1 << np.ceil(np.log2(sizes)).astype(np.int64)
    bin_of = np.full(len(packing.kind), OUT) if start is None else start.copy()
    bins, load = ranges(packing.bin_start[kinds], supply[kinds]), packing.loads(bin_of)
    root, room = starts(2 * width), packing.room[kinds].repeat(supply[kinds], axis=0) - load[bins]
    most, bin = np.zeros((root[-1], len(unit) + 2)), np.full(root[-1], OUT)
    leaves, m = ranges(root[:-1] + width, sizes), len(room)
    share = share.repeat(supply, axis=0)
    rank = -(load * share).max(axis=1)[bins] if rule == EVEN else -np.arange(m)
    most[leaves] = np.column_stack((room, (room * unit).min(axis=1), rank))
    bin[leaves] = bins
    of_bins = load, share, packing.used(bin_of)
    lightest, stack = packing.weight.min(axis=1), np.zeros(128, np.int64)
    shelves = Shelves(
        root[:-1], width, most, bin, *of_bins, np.full(m + 1, OUT), unit, lightest, stack
    )
    _fill(packing, shelves, items[bin_of[items] == OUT], priced, rule, bin_of, stop)
    return bin_of


def downsized(packing: Packing, bin_of: Ints, stop: Flags) -> Ints:
    """Move each bin's load, the largest first, to the cheapest bin of its family that holds it."""
    placed = np.flatnonzero(bin_of != OUT)
    if not len(placed) or not np.ptp(packing.opening):
        return bin_of
    used, load_of = np.unique(bin_of[placed], return_inverse=True)
    family, count = packing.family[packing.bin_kind[used]], len(used)
    load = np.column_stack((packing.loads(bin_of)[used], np.ones(count)))
    if len(packing.cost) * count > 8 * len(bin_of):
        return bin_of
    cost = np.where(np.arange(len(packing.cost))[:, None] == family, 0, np.inf)
    loads = packing._replace(
        kind=np.arange(count),
        demand=np.ones(count),
        weight=load[None].repeat(len(cost), axis=0),
        room=np.column_stack((packing.room, np.ones(len(packing.room)))),
        exclusions=new_exclusions(count, 0, used[:0], used[:0]),
    )
    size = (load / np.maximum(load.max(axis=0), 1e-300))[:, :-1].max(axis=1)
    order, kinds = np.argsort(-size, kind="stable"), np.argsort(packing.opening, kind="stable")
    moved = bin_of.copy()
    moved[placed] = fill(loads, FIRST, order, kinds, cost, loads.room, stop)[load_of]
    is_whole = (moved[placed] != OUT).all()
    return moved if is_whole and packing.total(moved) < packing.total(bin_of) else bin_of
