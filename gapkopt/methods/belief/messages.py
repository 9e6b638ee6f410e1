"""What one limit tells each of its pairs: how much likelier a good load is with it than without.

The pairs are taken as independent, each present with its `chance`. A load within the limits
weighs `exp(tilt * load)`, so a priced limit wants to be met exactly; a load outside weighs
next to nothing. With few undecided pairs the load's distribution is tabulated; with many it is
close to normal, and no table is needed.
"""

import math
from typing import NamedTuple

import numpy as np

from gapkopt.native.jit import Floats, Int, Ints, Singles, Singles2, inline, step, vectorised

TINY = np.float32(1e-18)
"""The floor of every table: products of two entries then stay clear of slow subnormals."""

LOG_TINY = -41.0
LOG_CLIP = 20.0
"""Normal messages stay within this logarithm, so that products of them keep their precision."""

DECIDED = 1e-5
"""A chance this close to 0 or 1 does not enter the table."""

NORMAL = 4.0
"""With this much variance in the number of jobs, the load counts as normal."""

BREAK_LOSS, EXCESS_LOSS = 10.0, 20.0
"""The logarithm of the weight lost on breaking a limit, and for each heaviest job of excess."""

KNEE = 10.0
"""Slack that has lost this logarithm falls no faster than excess, or it would look worse."""

SIGMAS, JOBS = 2.0, 1.5
"""A table reaches this many deviations, and heaviest jobs, to each side of the mean load."""

EXACT_CELLS, ROUNDED_CELLS = 2048, 512
"""The widest table for whole weights, and the width used when weights are rounded."""


class LoadLimit(NamedTuple):
    """One agent's limits on one resource."""

    lower: float
    upper: float
    tilt: float
    whole: bool


class Window(NamedTuple):
    """The loads that a table covers, around the likeliest, and the weight of the heaviest pair."""

    below: float
    above: float
    heaviest: float


class Workspace(NamedTuple):
    """One entry for each pair of the agent at hand, and the tables."""

    chance: Floats
    weight: Floats
    message: Floats
    undecided: Ints
    forward: Singles  # a row for each undecided pair, end to end
    backward: Singles2  # two rows that take turns


@vectorised
def _fill_goal(goal: Singles, low: float, high: float, tilt: float, fall: float) -> None:
    """Weigh each load: tilted from `low` to `high`, and falling away outside."""
    last = len(goal) - 1.0
    inner_low, inner_high = min(max(low, 0.0), last), min(max(high, 0.0), last)
    peak = np.float32(inner_high if tilt > 0 else inner_low)
    a, b, rise = np.float32(inner_low), np.float32(inner_high), np.float32(tilt)
    drop, decay, zero = np.float32(BREAK_LOSS), np.float32(fall), np.float32(0)
    for k in range(len(goal)):
        load = np.float32(np.int32(k))
        inside = min(max(load, a), b)
        outside = abs(load - inside)
        log = max(rise * (inside - peak), -np.float32(KNEE) - decay * abs(inside - peak))
        log -= decay * outside + (drop if outside > zero else zero)
        # exp by repeated squaring, which vectorises where the library's does not
        y = max(log, np.float32(LOG_TINY)) * np.float32(1 / 128)
        y = np.float32(1) + y * (np.float32(1) + y * (np.float32(0.5) + y * np.float32(1 / 6)))
        for _ in range(7):
            y *= y
        goal[k] = y


@vectorised
def _blend(target: Singles, without: Singles, within: Singles, chance: float) -> None:
    p, q = np.float32(chance), np.float32(1 - chance)
    for s in range(len(target)):
        target[s] = q * without[s] + (p * within[s] + TINY)


@vectorised
def _odds(loads: Singles, without: Singles, within: Singles) -> float:
    absent = present = np.float32(0)
    for s in range(len(loads)):
        absent += loads[s] * without[s]
        present += loads[s] * within[s]
    return float(present) / float(absent)


@inline
def _padded(cells: int) -> int:
    """Round up to whole vectors: a loop's scalar remainder costs more than its body."""
    return (cells + 31) & -32


@inline
def _flip(workspace: Workspace, k: int, scale: float) -> tuple[int, float]:
    """Return how a pair shifts the load if it takes its less likely side, and that chance."""
    cells, chance = int(workspace.weight[k] * scale + 0.5), workspace.chance[k]
    return (-cells, 1 - chance) if chance > 0.5 else (cells, chance)


@step
def _by_table(workspace: Workspace, count: int, rows: Int, limit: LoadLimit, window: Window) -> int:
    """Send exact messages; `limit` is net of the likeliest load. Return -1 if out of room."""
    span = window.below + window.above + 2 * window.heaviest
    scale = 1.0 if limit.whole and span <= EXACT_CELLS else ROUNDED_CELLS / span
    # A row is `width` loads with the likeliest at `centre`, after `pad` cells of room to shift.
    pad = _padded(int(window.heaviest * scale + 1.5))
    centre = int(window.below * scale + 0.5)
    width = _padded(centre + int(window.above * scale + 1.5))
    stride, forward = pad + width, workspace.forward
    if (rows + 2) * stride > len(forward):
        return -1
    # Forward: each row is the distribution of the load of the pairs before it.
    forward[: stride + pad] = 0
    forward[pad + centre] = 1
    for row in range(rows - 1):
        shift, chance = _flip(workspace, workspace.undecided[row], scale)
        here = row * stride + pad
        target = forward[here + stride : here + stride + width]
        _blend(target, forward[here:], forward[here - shift :], chance)
        forward[here + stride + width : here + 2 * stride] = 0
    # Backward: `old` is the expected weight of each load, given the pairs after this one.
    old, new = workspace.backward[0], workspace.backward[1]
    zero = pad + centre
    high = zero + np.floor(limit.upper * scale)
    low = min(zero + np.ceil(limit.lower * scale), high)
    fall = EXCESS_LOSS / (window.heaviest * scale)
    _fill_goal(old[: stride + pad], low, high, limit.tilt / scale, fall)
    for cell in range(pad):
        new[cell], new[stride + cell] = old[cell], old[stride + cell]
    for row in range(rows - 1, -1, -1):
        k, here = workspace.undecided[row], row * stride + pad
        shift, chance = _flip(workspace, k, scale)
        workspace.message[k] = _odds(forward[here : here + width], old[pad:], old[pad + shift :])
        _blend(new[pad:stride], old[pad:], old[pad + shift :], chance)
        old, new = new, old
    # The last row weighs every shift of the whole load, which is all a decided pair needs.
    for k in range(count):
        shift, chance = _flip(workspace, k, scale)
        odds = workspace.message[k] if chance > DECIDED else old[zero + shift] / old[zero]
        workspace.message[k] = 1 / odds if workspace.chance[k] > 0.5 else odds
    return int((rows + 2) * (20 + width // 7))


@step
def _truncated(low: float, high: float) -> tuple[float, float]:
    """Return the mean and the variance of a standard normal between two ends."""
    sign = 1.0
    if low + high > 0:
        low, high, sign = -high, -low, -1.0
    if high < -25:  # So far out the density underflows, and is as good as exponential.
        spread = min(-1 / high, (high - low) / 2)
        return sign * (high - spread), spread * spread
    mass = math.sqrt(math.pi / 2) * (math.erfc(-high / 2**0.5) - math.erfc(-low / 2**0.5))
    at_low, at_high = math.exp(-low * low / 2) / mass, math.exp(-high * high / 2) / mass
    mean = at_low - at_high
    return sign * mean, 1 + low * at_low - high * at_high - mean * mean


@step
def _by_normal(
    workspace: Workspace, count: int, limit: LoadLimit, mean: float, variance: float
) -> None:
    """Send messages from the normal factor that has the limit's effect on a normal load."""
    sigma = math.sqrt(variance)
    margin = max(0.5 if limit.whole else 0.0, 1e-3 * sigma)
    centre = mean + limit.tilt * variance
    low = limit.lower - margin if limit.lower > 0 else min(centre, limit.upper) - 40 * sigma
    high = limit.upper + margin
    shift, narrowing = _truncated((low - centre) / sigma, (high - centre) / sigma)
    narrowing = min(max(narrowing, 1e-4), 1.0)
    pull = (limit.tilt + shift / sigma) / narrowing
    stiffness = (1 / narrowing - 1) / variance
    for k in range(count):
        p, w = workspace.chance[k], workspace.weight[k]
        rest = max(variance - p * (1 - p) * w * w, 0.0)
        log = w * (pull - stiffness * w * (0.5 - p)) / (1 + stiffness * rest)
        workspace.message[k] = math.exp(min(max(log, -LOG_CLIP), LOG_CLIP))


@step
def send(workspace: Workspace, count: int, limit: LoadLimit) -> int:
    """Fill in the messages for the first `count` pairs in the workspace, and return the work."""
    likeliest = heaviest = rise = fall = variance = doubt = 0.0
    rows = np.int64(0)
    for k in range(count):
        p, w = workspace.chance[k], workspace.weight[k]
        heaviest = max(heaviest, w)
        likeliest += w if p > 0.5 else 0.0
        fall += (1 - p) * w if p > 0.5 else 0.0
        rise += 0.0 if p > 0.5 else p * w
        variance += p * (1 - p) * w * w
        doubt += p * (1 - p)
        workspace.undecided[rows] = k
        rows += min(p, 1 - p) > DECIDED
    if heaviest == 0:
        workspace.message[:count] = 1
        return count
    if doubt < NORMAL:
        lower = limit.lower - likeliest if limit.lower > 0 else -np.inf
        net = LoadLimit(lower, limit.upper - likeliest, limit.tilt, limit.whole)
        spread = SIGMAS * math.sqrt(variance) + JOBS * heaviest
        below = min(spread + max(fall - rise, 0.0), max(likeliest, heaviest))
        above = spread + max(rise - fall, 0.0)
        window = Window(below, above, heaviest)
        work = _by_table(workspace, count, rows, net, window)
        if work >= 0:
            return work
    _by_normal(workspace, count, limit, likeliest + rise - fall, max(variance, 1e-6 * heaviest**2))
    return 100 + 8 * count


def new_workspace(pairs: int) -> Workspace:
    """Return a workspace for agents of up to `pairs` pairs."""
    chance, weight, message = np.empty((3, pairs))
    row = EXACT_CELLS + 160
    forward = np.empty((min(pairs, 256) + 2) * row, np.float32)
    backward = np.empty((2, row), np.float32)
    return Workspace(chance, weight, message, np.empty(pairs + 1, np.int64), forward, backward)
