"""The least that whole bins cost, if together they must hold a given worth."""

import math

import numpy as np

from gapkopt.native.jit import Floats

MOST_CELLS = 20_000_000
"""A larger knapsack table is not filled."""


def cheapest_cover(cost: Floats, supply: Floats, holds: Floats, need: float, bound: float) -> float:
    """Raise a bound on the cost of bins that hold `need`, given each kind's whole `cost`."""
    if not 0 < bound < MOST_CELLS:
        return bound
    least, width = math.ceil(bound), math.ceil(bound + cost.max()) + 1
    counts = np.where(cost > 0, np.minimum(supply, width // np.maximum(cost, 1)), 0)
    if (width + 5000) * np.log2(2 * counts + 1).sum() > MOST_CELLS:
        return bound
    # For each total cost: the most that bins of just that cost can hold.
    most, holds = np.full(width, -np.inf), np.maximum(holds, 0) * (1 + 1e-9)
    most[0] = holds[cost == 0] @ supply[cost == 0]
    for price, count, worth in zip(cost.tolist(), counts.tolist(), holds.tolist(), strict=True):
        batch, left = 1, int(count)
        while left:
            shift = batch * int(price)
            np.maximum(
                most[shift:], most[: max(width - shift, 0)] + batch * worth, out=most[shift:]
            )
            left -= batch
            batch = min(2 * batch, left)
    return float(least + np.append(most[least:] >= need, True).argmax())
