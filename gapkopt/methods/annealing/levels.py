"""The peak as a level that no load should pass, and that gives way under pressure.

Loads above the level pay a penalty, as at any limit. The level rests where the slopes of all
loads add up to the peak's cost, so it trades the peak against the other costs. As the penalties
stiffen it rises to the largest load.
"""

import numpy as np

from gapkopt.form.problem import Problem
from gapkopt.methods.annealing.limits import DRIFT, Limits
from gapkopt.methods.annealing.penalties import Penalties
from gapkopt.methods.annealing.state import State
from gapkopt.native.jit import Floats, inline, step

HALVINGS = 12


@inline
def _balance(load: Floats, above: Floats, pressure: float) -> float:
    """Return the lowest load such that the slopes of those above it stay within `pressure`."""
    low, high = -1e-9, 0.0
    for amount in load:
        high = max(high, amount)
    for _ in range(HALVINGS):
        middle, total = (low + high) / 2, 0.0
        for agent in range(len(load)):
            total += above[agent] * (load[agent] > middle)
        low, high = (middle, high) if total > pressure else (low, middle)
    level = 0.0
    for amount in load:
        level = max(level, amount * (amount <= high))
    return level


@step
def move_levels(
    problem: Problem,
    limits: Limits,
    state: State,
    penalties: Penalties,
    allowance: float,
    is_free: bool,
) -> None:
    """Set each level where it rests, but so low that its peak costs at most `allowance`."""
    agents = len(state.size)
    for block, peak in enumerate(limits.peak):
        if peak > 0:
            first, end = block * agents, (block + 1) * agents
            pressure = peak
            for slope in penalties.slope[first:end]:
                pressure -= slope
            level = limits.upper[first]
            if is_free:
                level = _balance(state.load[first:end], penalties.above[first:end], pressure)
            highest = allowance / peak * (1 + DRIFT)
            highest = np.floor(highest) if problem.whole[limits.resource[block]] else highest
            limits.upper[first:end] = min(level, highest)
