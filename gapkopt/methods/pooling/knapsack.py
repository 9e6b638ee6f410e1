"""An exact knapsack by an expanding core, after Pisinger's minknap.

Items are sorted by falling rate, gain for weight. The greedy solution takes them up to the first
that does not fit, and an optimum seldom differs from it far from there. So the core starts empty at
that item and grows to both sides. A state is the greedy solution with some of the core's items
flipped; it may be overweight. It is dropped if another is no heavier and gains no less, or if it
cannot beat the best solution even when its room is filled, or its excess shed, at the rate of the
next item outside the core.

The highest hope of all that was dropped is kept. So at any time the best solution, that hope and
those of the living states together limit the gain, even if memory runs out.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.methods.pooling.pool import Pool
from gapkopt.native.jit import Flags, Floats, Floats2, Int, Ints, Ints2, inline, kernel

MOST_STATES, MOST_FLIPS = 2**17, 2**21
"""The memory, about 40 MB. Pages that stay untouched cost nothing."""

STATE_WORK = 10
"""Nanoseconds for merging one state."""

LEFT, RIGHT, SIDE, STATES, FLIPS, BEST_FLIP = range(6)
BEST, DROPPED, LIVING = range(3)


class Core(NamedTuple):
    """The states are in row SIDE of two, by rising weight and gain."""

    weight: Floats2
    gain: Floats2
    flip: Ints2  # a state's last flip; flip 0 stands for none
    item: Ints  # by flip
    earlier: Ints  # by flip
    marks: Ints  # the core is the items LEFT:RIGHT; see above for the rest
    gains: Floats  # of the BEST solution, and the highest hopes of DROPPED and LIVING states
    rate: Floats  # by item, then a 0
    edge: int  # the first item that the greedy solution leaves out
    hope: float  # the greedy solution's, when filled up with a part of that item
    step: float  # a hope counts if it beats the best solution by this much


@inline
def _hope(core: Core, room: float, gain: float) -> float:
    """Return the most that a state with so much room can come to, by items outside the core."""
    if room >= 0:
        return float(gain + room * core.rate[core.marks[RIGHT]])
    return float(gain + room * core.rate[core.marks[LEFT] - 1]) if core.marks[LEFT] else -np.inf


@inline
def _record(core: Core, item: Int, earlier: Int) -> int:
    """Return a new flip."""
    flip = core.marks[FLIPS]
    core.item[flip], core.earlier[flip] = item, earlier
    core.marks[FLIPS] += 1
    return int(flip)


@inline
def _merge(core: Core, room: float, item: Int, more_weight: float, more_gain: float) -> None:
    """Merge the states with their copies in which an item is flipped."""
    old, new, size = core.marks[SIDE], 1 - core.marks[SIDE], core.marks[STATES]
    plain = flipped = kept = 0
    highest = core.gains[LIVING] = -np.inf
    while plain < size or flipped < size:
        is_flipped = plain == size or (
            flipped < size and core.weight[old, flipped] + more_weight < core.weight[old, plain]
        )
        k = flipped if is_flipped else plain
        weight = core.weight[old, k] + is_flipped * more_weight
        gain = core.gain[old, k] + is_flipped * more_gain
        plain, flipped = plain + (not is_flipped), flipped + is_flipped
        if gain <= highest:
            continue
        highest, hope = gain, _hope(core, room - weight, gain)
        is_best = weight <= room and gain > core.gains[BEST]
        if not is_best and hope < core.gains[BEST] + core.step:
            core.gains[DROPPED] = max(core.gains[DROPPED], hope)
            continue
        flip = _record(core, item, core.flip[old, k]) if is_flipped else core.flip[old, k]
        if is_best:
            core.gains[BEST], core.marks[BEST_FLIP] = gain, flip
        if kept and core.weight[new, kept - 1] == weight:
            kept -= 1
        core.weight[new, kept], core.gain[new, kept], core.flip[new, kept] = weight, gain, flip
        core.gains[LIVING] = max(core.gains[LIVING], hope)
        kept += 1
    core.marks[SIDE], core.marks[STATES] = new, kept


@kernel
def expand(
    core: Core, gain: Floats, weight: Floats, room: float, enough: float, budget: int, stop: Flags
) -> tuple[bool, int]:
    """Grow the core until it gains `enough` or can do no more; return if so, and the work."""
    marks, work = core.marks, 0
    while work < budget and not stop[0]:
        if min(core.gains[LIVING], enough) < core.gains[BEST] + core.step:
            return True, work
        if marks[LEFT] == 0 and marks[RIGHT] == len(gain):
            # No hope is left but what states have, and the best of those is known.
            core.gains[LIVING] = -np.inf
            return True, work
        if 2 * marks[STATES] > core.gain.shape[1] or marks[FLIPS] + marks[STATES] > len(core.item):
            return True, work
        is_behind = marks[RIGHT] - core.edge <= core.edge - marks[LEFT]
        if marks[LEFT] == 0 or (is_behind and marks[RIGHT] < len(gain)):
            item, sign = marks[RIGHT], 1.0
            marks[RIGHT] += 1
        else:
            item, sign = marks[LEFT] - 1, -1.0
            marks[LEFT] -= 1
        hope = core.hope - abs(gain[item] - core.rate[core.edge] * weight[item])
        if hope < core.gains[BEST] + core.step:
            core.gains[DROPPED] = max(core.gains[DROPPED], hope)
        else:
            work += 2 * STATE_WORK * marks[STATES]
            _merge(core, room, item, sign * weight[item], sign * gain[item])
        work += STATE_WORK
    return False, work


def new_core(pool: Pool) -> Core:
    """Return the core that holds the greedy solution alone. The room is not negative."""
    items, loads = len(pool.job), np.append(0, pool.weight.cumsum())
    edge = int(np.searchsorted(loads, pool.room, "right")) - 1
    most = 2 ** min(items + 2, 62)
    weight, gain = np.empty((2, 2, min(most, MOST_STATES)))
    flip = np.empty(gain.shape, np.int64)
    item, earlier = np.empty((2, min(most, MOST_FLIPS)), np.int64)
    weight[0, 0], gain[0, 0], flip[0, 0] = loads[edge], pool.gain[:edge].sum(), 0
    rate = np.append(pool.gain / pool.weight, 0)
    hope = float(gain[0, 0] + (pool.room - loads[edge]) * rate[edge])
    marks, gains = np.array([edge, edge, 0, 1, 1, 0]), np.array([gain[0, 0], -np.inf, hope])
    step = max(1 - 2 * pool.rounding, 0.0) if pool.whole else pool.rounding
    core = Core(weight, gain, flip, item, earlier, marks, gains, rate, edge, hope, step)
    if 0 < edge < items:
        _exchange(core, pool, pool.room - loads[edge])
    return core


def _exchange(core: Core, pool: Pool, room: float) -> None:
    """Improve the greedy solution by its best exchange of one item for another.

    Among very many items, those near the edge weigh much the same, and a core fills the room late.
    """
    outside = core.edge + np.argsort(pool.weight[core.edge :], kind="stable")
    fitting = np.searchsorted(pool.weight[outside], pool.weight[: core.edge] + room, "right")
    offers = np.append(0, np.maximum.accumulate(pool.gain[outside]))
    profit = offers[fitting] - pool.gain[: core.edge]
    leaving = profit.argmax()
    if profit[leaving] > 0:
        entering = outside[pool.gain[outside[: fitting[leaving]]].argmax()]
        core.item[1:3], core.earlier[1:3] = (leaving, entering), (0, 1)
        core.marks[FLIPS], core.marks[BEST_FLIP] = 3, 2
        core.gains[BEST] += profit[leaving]


def best_items(core: Core) -> Flags:
    """Mark the items of the best solution."""
    chosen = np.arange(len(core.rate) - 1) < core.edge
    flip = core.marks[BEST_FLIP]
    while flip:
        chosen[core.item[flip]] ^= True
        flip = core.earlier[flip]
    return chosen
