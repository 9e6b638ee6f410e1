"""A depth-first search through the patterns of one kind of agent.

A pattern's *gain* is the duals of its jobs, less their costs and its overload. Each depth has a
list of candidates: the later items that still fit, clash with nothing on the path, and may by the
table be part of a pattern that gains enough. Their sum is a second bound, which sees the conflicts
and the resources that the table blurs.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gapkopt.methods.patterns.kinds import LOWER, OVERLOAD, SOFT, UPPER, Kinds
from gapkopt.methods.patterns.pool import holds
from gapkopt.methods.patterns.table import Table, is_copy, promise, room_of
from gapkopt.native.jit import Flags, Flags2, Floats, Floats2, Int, Ints, inline, step
from gapkopt.native.signature import ArrayType

EXHAUSTED, CUT_OFF = 0, -1
"""What `advance` returns if there are no more patterns, and if it has no more steps."""

ANY: Int = np.int64(-1)
"""In the place of the item that a pattern must start with."""

FRAME = np.dtype(
    [
        ("item", np.int64),  # the one that was added to reach this depth
        ("cursor", np.int64),  # the next candidate; they are listed backwards
        ("base", np.int64),  # where the candidates start
        ("last", np.int64),  # the last of them to try
        ("room", np.int64),
        ("key", np.int64),
        ("gain", np.float64),  # without the overload
    ]
)


class Walk(NamedTuple):
    """A path of the search."""

    state: Ints  # two numbers: the depth, and the steps left
    frames: Annotated[NDArray[np.void], ArrayType(FRAME, 1)]  # for each depth
    load: Floats2  # (depths, resources)
    candidate: Ints
    hope: Floats  # for each candidate: the gains above 0 of it and of those after it
    taken: Flags  # for each job kind: a search for further patterns avoids it
    clash: Flags2


@inline
def overload(limits: Floats, load: Floats) -> float:
    """Return what an agent with jobs pays for its overload; infinite if it lacks its least load."""
    total = 0.0
    for r in range(len(load)):
        if load[r] < limits[LOWER, r]:
            return np.inf
        total += limits[OVERLOAD, r] * max(load[r] - limits[SOFT, r], 0.0)
    return total


@step
def begin(walk: Walk, table: Table, limits: Floats, key: Int, leader: Int) -> None:
    """Start at the empty pattern. With a `leader`, search only its patterns without taken jobs."""
    top, hope, root = 0, 0.0, walk.frames[0]
    for item in range(table.shape[0] - 1, max(leader, 0) - 1, -1):
        fits = leader == ANY or not walk.taken[table.job[item]]
        for r in range(limits.shape[1]):
            fits &= table.weight[item, r] <= limits[UPPER, r]
        if fits:
            hope += max(table.gain[item], 0.0)
            walk.candidate[top], walk.hope[top] = item, hope
            top += 1
    root["cursor"], root["room"], root["key"] = top - 1, room_of(table, limits), key
    root["last"] = 0 if leader == ANY else max(top - 1, 0)
    walk.state[0] = 0
    walk.state[1] -= table.shape[0] // 2


@inline
def _narrow(walk: Walk, table: Table, limits: Floats, depth: Int, need: float) -> None:
    """List the candidates of a new depth, from those left at the one above."""
    above, frame = walk.frames[depth - 1], walk.frames[depth]
    item, room, lack = frame["item"], frame["room"], need - frame["gain"]
    top, hope, job = above["cursor"] + 1, 0.0, table.job[item]
    frame["base"] = frame["last"] = top
    for place in range(above["base"], top):
        other = walk.candidate[place]
        if table.gain[other] + promise(table, item + 1, room - table.size[other]) > lack:
            fits = not walk.clash[job, table.job[other]]
            for r in range(limits.shape[1]):
                fits &= walk.load[depth, r] + table.weight[other, r] <= limits[UPPER, r]
            if fits:
                hope += max(table.gain[other], 0.0)
                walk.candidate[top], walk.hope[top] = other, hope
                top += 1
    frame["cursor"] = top - 1


@step
def advance(walk: Walk, table: Table, limits: Floats, need: float, bans: Ints, stop: Flags) -> int:
    """Go on to the next pattern that gains more than `need`, and return its number of jobs."""
    depth, steps, found = walk.state[0], walk.state[1], EXHAUSTED
    while depth >= 0 and found == EXHAUSTED:
        frame, below = walk.frames[depth], walk.frames[depth + 1]
        place, room, gain = frame["cursor"], frame["room"], frame["gain"]
        steps -= 2
        item = walk.candidate[max(place, 0)]
        lack = need - gain
        if place < frame["last"] or min(walk.hope[place], promise(table, item, room)) <= lack:
            depth -= 1
            continue
        if steps < 0 or stop[0]:
            found = CUT_OFF
            continue
        frame["cursor"] = place - 1
        gain, room = gain + table.gain[item], room - table.size[item]
        is_in_turn = not is_copy(table, item) or (depth > 0 and frame["item"] == item - 1)
        if not is_in_turn or gain + promise(table, item + 1, room) <= need:
            continue
        depth += 1
        below["item"], below["room"], below["gain"] = item, room, gain
        below["key"] = frame["key"] + table.key[item]
        for r in range(limits.shape[1]):
            walk.load[depth, r] = walk.load[depth - 1, r] + table.weight[item, r]
        _narrow(walk, table, limits, depth, need)
        steps -= 4 + place - frame["base"]
        is_good = gain > need and gain - overload(limits, walk.load[depth]) > need
        if is_good and not holds(bans, len(bans), below["key"]):
            found = depth
    walk.state[0], walk.state[1] = depth, steps
    return int(found)


def new_walk(kinds: Kinds, jobs: int) -> Walk:
    """Return room for any path."""
    frames, load = np.zeros(jobs + 2, FRAME), np.zeros((jobs + 2, len(kinds.whole)))
    listed = (jobs + 1) * (jobs + 2) // 2
    candidate, hope = np.zeros(listed, np.int64), np.zeros(listed)
    taken = np.zeros(len(kinds.left_out), np.bool_)
    return Walk(np.zeros(2, np.int64), frames, load, candidate, hope, taken, kinds.clash)
