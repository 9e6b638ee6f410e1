"""What nodes pay for their counts. Every charge is convex in the count."""

from typing import NamedTuple

import numpy as np

from gapkopt.native.jit import EPSILON, Flags, Floats, Int, Ints, inline, step


class Charges(NamedTuple):
    """Soft sums, each of which is `weight * (count - shift)` for the count of its node."""

    start: Ints  # node v has the charges start[v]:start[v + 1]; later nodes have none
    weight: Floats
    shift: Ints
    lower: Floats
    upper: Floats
    rate: Floats
    squared: Flags
    whole: Flags


NO_CHARGES = Charges._make(
    np.zeros(0, kind) for kind in (int, float, int, *[float] * 3, bool, bool)
)


@inline
def marginal(charges: Charges, node: Int, count: Int) -> float:
    """Return what a node is charged for one more job than `count`."""
    total = 0.0
    if node + 1 < len(charges.start):
        for k in range(charges.start[node], charges.start[node + 1]):
            weight, steps = charges.weight[k], count - charges.shift[k]
            before, after = weight * steps, weight * (steps + 1)
            over = _rise(max(before, after) - charges.upper[k], abs(weight), charges.squared[k])
            under = _rise(charges.lower[k] - min(before, after), abs(weight), charges.squared[k])
            total += charges.rate[k] * (over - under if weight > 0 else under - over)
    return total


@inline
def _rise(excess: float, stride: float, squared: bool) -> float:
    """Return what the last stride adds to an excess, or to its square."""
    added = min(max(excess, 0.0), stride)
    return added * (2 * excess - added) if squared and added > 0 else added


@step
def best_count(charges: Charges, node: Int, lower: Int, upper: Int, reward: float) -> Int:
    """Return the first count within limits at which the charge, less a reward a job, is least."""
    if node + 1 >= len(charges.start):
        return upper if reward > 0 else lower
    while lower < upper:
        middle = (lower + upper) >> 1
        if marginal(charges, node, middle) < reward:
            lower = middle + 1
        else:
            upper = middle
    return lower


@step
def least_charge(charges: Charges, node: Int, count: Int) -> float:
    """Return a node's charge, less what rounding may have added to the excess of its sums."""
    total = 0.0
    for k in range(charges.start[node], charges.start[node + 1]):
        load = charges.weight[k] * (count - charges.shift[k])
        noise = 0.0 if charges.whole[k] else 4 * EPSILON * abs(load)
        excess = max(max(load - charges.upper[k], charges.lower[k] - load) - noise, 0.0)
        total += charges.rate[k] * excess * (excess if charges.squared[k] else 1.0)
    return total
