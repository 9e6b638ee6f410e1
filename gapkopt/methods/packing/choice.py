"""Choose the best of a few items for the room of one bin, by branch and bound."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.exclusions import groups_of
from gapkopt.form.packing import Packing, add, fits
from gapkopt.native.jit import Flags, Floats, Floats2, Int, Ints, inline, step

MOST_STEPS, STEP_WORK = 300, 8
"""The search ends after so many steps, each of about so much work."""


class Choice(NamedTuple):
    """The candidates, by falling gain for their size, and the path of those that are taken."""

    place: Ints  # for each candidate: where it stands among the items
    gain: Floats
    size: Floats  # the price of its weights
    weight: Floats2
    rivals: Ints  # a bit for each candidate that it must not meet
    path: Ints
    room: Floats2  # for each depth; the first is given
    left: Floats2  # for each depth: the gain still needed, and the price of the room
    is_in: Flags  # for each item: the result
    taken: Ints  # for each group: the last turn in which the bin had a member before the choice
    members: Ints  # for each group: a bit for each candidate; 0 between turns
    turn: Ints  # a single number


@inline
def begin(choice: Choice, room: Floats) -> None:
    """Turn to an empty bin."""
    choice.turn[0] += 1
    choice.room[0] = 0
    add(choice.room[0], room, 1)


@inline
def keep(packing: Packing, choice: Choice, family: Int, item: Int) -> bool:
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


@inline
def _priced(price: Floats, amounts: Floats) -> float:
    total = 1e-300
    for r in range(len(price)):
        total += price[r] * amounts[r]
    return total


@inline
def _list_candidates(
    packing: Packing,
    choice: Choice,
    prize: Floats,
    price: Floats,
    family: Int,
    items: Ints,
    first: Int,
) -> int:
    """List the items from `first` on that gain and are allowed; return their number."""
    count = 0
    for place in range(first, len(items)):
        kind, choice.is_in[place] = packing.kind[items[place]], False
        gain, weight = prize[kind] - packing.cost[family, kind], packing.weight[family, kind]
        is_allowed = gain > 0 and fits(weight, choice.room[0])
        for group in groups_of(packing.exclusions, items[place]):
            is_allowed &= choice.taken[group] != choice.turn[0]
        if is_allowed:
            at, size, count = count, _priced(price, weight), count + 1
            while at and choice.gain[at - 1] * size < gain * choice.size[at - 1]:
                choice.place[at], choice.gain[at] = choice.place[at - 1], choice.gain[at - 1]
                choice.size[at], at = choice.size[at - 1], at - 1
            choice.place[at], choice.gain[at], choice.size[at] = place, gain, size
    for k in range(count):
        item = items[choice.place[k]]
        for r in range(len(price)):
            choice.weight[k, r] = packing.weight[family, packing.kind[item], r]
        choice.rivals[k] = 0
        for group in groups_of(packing.exclusions, item):
            choice.rivals[k] |= choice.members[group]
            choice.members[group] |= 1 << k
    for k in range(count):
        for group in groups_of(packing.exclusions, items[choice.place[k]]):
            choice.members[group] = 0
    return count


@inline
def _hope(choice: Choice, first: int, count: int, room: float) -> float:
    """Return what the candidates from `first` on gain, if the last may be split."""
    total = 0.0
    for k in range(first, count):
        if choice.size[k] >= room:
            return float(total + choice.gain[k] * room / choice.size[k])
        total, room = total + choice.gain[k], room - choice.size[k]
    return total


@inline
def _is_twin(choice: Choice, k: Int) -> bool:
    """Say whether a candidate would do no better than the one before it."""
    is_alike = choice.gain[k] == choice.gain[k - 1] and choice.size[k] == choice.size[k - 1]
    return bool(is_alike and not choice.rivals[k])


@step
def _search(choice: Choice, count: int, need: float, room: float) -> tuple[int, int]:
    """Return a bit for each of the best candidates, or -1 if none gain `need`; and the steps."""
    best, taken, depth, k, steps, gain = -1 if need >= 0 else 0, 0, 0, 0, 0, 0.0
    need = max(need, 0.0)
    while steps < MOST_STEPS:
        steps += 1
        while k < count and (
            choice.rivals[k] & taken or not fits(choice.weight[k], choice.room[depth])
        ):
            k += 1
        if k < count and gain + _hope(choice, k, count, room) > need:
            for r in range(choice.room.shape[1]):
                choice.room[depth + 1, r] = choice.room[depth, r] - choice.weight[k, r]
            choice.path[depth], choice.left[depth, 0], choice.left[depth, 1] = k, gain, room
            depth, taken = depth + 1, taken | 1 << k
            gain, room, k = gain + choice.gain[k], room - choice.size[k], k + 1
            if gain > need:
                best, need = taken, gain * (1 + 1e-12)
        elif depth:
            depth -= 1
            k, gain, room = choice.path[depth], choice.left[depth, 0], choice.left[depth, 1]
            taken, k = taken ^ 1 << k, k + 1
            while k < count and _is_twin(choice, k):
                k += 1
        else:
            break
    return best, steps


@inline
def choose(
    packing: Packing,
    choice: Choice,
    prize: Floats,
    price: Floats,
    family: Int,
    items: Ints,
    first: Int,
    need: float,
    allowed: float,
) -> tuple[bool, int]:
    """Mark the best items from `first` on.

    Say whether they gain more than `need` and cost no more than is `allowed`, and return the work.
    """
    count = _list_candidates(packing, choice, prize, price, family, items, first)
    best, steps = _search(choice, count, need, _priced(price, choice.room[0]))
    for k in range(count if best > 0 else 0):
        if best >> k & 1:
            choice.is_in[choice.place[k]] = True
            allowed -= packing.cost[family, packing.kind[items[choice.place[k]]]]
    return best >= 0 and allowed >= 0, STEP_WORK * (steps + count) * (1 + len(price))


def new_choice(packing: Packing, most: int) -> Choice:
    """Return room for a choice among so many candidates."""
    resources, groups = packing.room.shape[1], len(packing.exclusions.start)
    place, rivals, path = np.zeros((3, most), np.int64)
    (gain, size), (weight, room) = np.zeros((2, most)), np.zeros((2, most + 1, resources))
    of_groups, is_in = np.zeros((2, groups), np.int64), np.zeros(len(packing.kind), np.bool_)
    numbers = place, gain, size, weight, rivals, path, room, np.zeros((most, 2))
    return Choice(*numbers, is_in, of_groups[0], of_groups[1], np.zeros(1, np.int64))
