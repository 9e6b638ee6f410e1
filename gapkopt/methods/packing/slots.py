"""A packing under change: the bins in use are *slots*, each with a kind, and other items wait."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.packing import OUT, Packing
from gapkopt.methods.packing.choice import Choice, begin, keep
from gapkopt.model.ranges import starts
from gapkopt.native.jit import Floats, Int, Ints, inline, kernel, step


class Slots(NamedTuple):
    """The present solution and a stored one. A single number is an array of one."""

    kind: Ints  # for each slot; OUT if it is free
    first: Ints  # for each slot: an item in it, or OUT
    following: Ints  # for each item: the next in its slot
    order: Ints  # the slots in use, then the free ones
    used: Ints  # a single number: the slots in use
    spare: Ints  # for each kind of bin: how many are not in use
    waiting: Ints
    waiting_count: Ints  # a single number
    spent: Floats  # a single number: the cost of the bins and the items in them
    stored_slot: Ints  # for each item
    stored_kind: Ints  # for each slot


@inline
def wait(slots: Slots, item: Int) -> None:
    """Let an item wait."""
    slots.waiting[slots.waiting_count[0]] = item
    slots.waiting_count[0] += 1


@inline
def enter(packing: Packing, slots: Slots, slot: Int, item: Int) -> None:
    """Put an item into a slot."""
    slots.following[item], slots.first[slot] = slots.first[slot], item
    slots.spent[0] += packing.cost[packing.family[slots.kind[slot]], packing.kind[item]]


@inline
def list_items(
    packing: Packing, slots: Slots, slot: Int, prize: Floats, held: Ints
) -> tuple[int, float, float]:
    """List a slot's items in `held`. Return their number, their prizes, and the slot's cost."""
    kind, item, count, prizes = slots.kind[slot], slots.first[slot], 0, 0.0
    cost = 0.0 if kind == OUT else packing.opening[kind]
    while item != OUT:
        prizes += prize[packing.kind[item]]
        cost += packing.cost[packing.family[kind], packing.kind[item]]
        held[count], item, count = item, slots.following[item], count + 1
    return count, prizes, cost


@step
def reset(packing: Packing, slots: Slots, place: Int, kind: Int, cost: float) -> None:
    """Clear the slot at a place in the order, which had this cost; give it a kind, or free it."""
    slot = slots.order[place]
    old = slots.kind[slot]
    if old != OUT:
        slots.spare[old] += 1
    slots.spent[0] -= cost
    slots.kind[slot], slots.first[slot] = kind, OUT
    slots.used[0] += int(kind != OUT) - int(old != OUT)
    if kind == OUT:
        slots.order[place], slots.order[slots.used[0]] = slots.order[slots.used[0]], slot
    else:
        slots.spare[kind] -= 1
        slots.spent[0] += packing.opening[kind]


@step
def store(slots: Slots) -> None:
    """Note down the solution as it stands."""
    slots.stored_slot[:] = OUT
    for slot, item in enumerate(slots.first):
        slots.stored_kind[slot] = slots.kind[slot]
        while item != OUT:
            slots.stored_slot[item], item = slot, slots.following[item]


@kernel
def _load(packing: Packing, slots: Slots, choice: Choice, items: Ints) -> None:
    """Put the items, which come slot by slot, where they are stored, if allowed. Others wait."""
    last = OUT
    for item in items:
        slot = slots.stored_slot[item]
        if slot != last:
            reset(packing, slots, slot, slots.stored_kind[slot], 0.0)
            begin(choice, packing.room[slots.kind[slot]])
            last = slot
        if slot != OUT and keep(packing, choice, packing.family[slots.kind[slot]], item):
            enter(packing, slots, slot, item)
        else:
            wait(slots, item)


def new_slots(packing: Packing, bin_of: Ints, choice: Choice) -> Slots:
    """Return the slots of a solution, which may lack items or break limits."""
    n, size = len(bin_of), packing.most + 1
    bins = np.flatnonzero(packing.used(bin_of))[: packing.most]
    slot_of, kind = np.full(len(packing.bin_kind) + 1, OUT), np.full(size, OUT)
    slot_of[bins], kind[: len(bins)] = np.arange(len(bins)), packing.bin_kind[bins]
    slots = Slots(
        kind=np.full(size, OUT),
        first=np.full(size, OUT),
        following=np.full(n, OUT),
        order=np.arange(size),
        used=np.zeros(1, np.int64),
        spare=packing.supply,
        waiting=np.zeros(n, np.int64),
        waiting_count=np.zeros(1, np.int64),
        spent=np.zeros(1),
        stored_slot=slot_of[bin_of],
        stored_kind=kind,
    )
    _load(packing, slots, choice, np.argsort(slots.stored_slot, kind="stable"))
    return slots


def stored(packing: Packing, slots: Slots) -> Ints:
    """Return the stored solution."""
    kind = slots.stored_kind
    used = np.argsort(kind, kind="stable")[np.count_nonzero(kind == OUT) :]
    bin_of = np.full(len(kind) + 1, OUT)
    first = starts(np.bincount(kind[used], minlength=len(packing.family)))
    bin_of[used] = (packing.bin_start - first)[kind[used]] + np.arange(len(used))
    return bin_of[slots.stored_slot]
