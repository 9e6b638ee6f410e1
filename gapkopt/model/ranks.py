"""Count the first, second and later choices of a plan, where the values are ranks."""

import numpy as np

from gapkopt.model.instance import Instance
from gapkopt.model.value import Array

MOST_PAIRS = 5_000_000
"""Larger instances are not looked at, so that a summary stays quick."""


def _last_rank(instance: Instance) -> int:
    """Return the worst rank, or 0 if the values do not look like ranks.

    Ranks are minimised and run from 1 up, and most jobs have one first choice. One greater value
    may stand for all agents that a job did not choose.
    """
    pairs = instance._kinds.pairs
    values, n = pairs.values, len(pairs.start) - 1
    is_whole = values.dtype.kind == "i" and 0 < len(values) <= MOST_PAIRS
    if instance.sense != "min" or not is_whole or values.min() != 1 or values.max() == 1:
        return 0
    firsts = pairs.job[values == 1]
    if 5 * np.count_nonzero(np.bincount(firsts)) < 4 * n or len(firsts) > 1.5 * n:
        return 0
    found, counts = np.unique(values, return_counts=True)
    is_rest = found[-1] > len(found) or counts[-1] > n
    last = len(found) - int(is_rest)
    return last if found[last - 1] == last <= len(instance.agents) else 0


def _ordinal(rank: int) -> str:
    suffix = (
        "th" if rank % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(rank % 10, "th")
    )
    return f"{rank}{suffix}"


def rank_counts(instance: Instance, agent_of: Array) -> dict[str, int]:
    """Return how many jobs got their "1st" choice and so on, or nothing if values are no ranks."""
    if not (last := _last_rank(instance)):
        return {}
    stored = instance._kinds.find(agent_of)
    got = instance._kinds.pairs.values[stored[stored >= 0]]
    counts = np.bincount(got[got <= last])[1:].tolist()
    rest = {"other": int((got > last).sum()), "left out": int((stored < 0).sum())}
    found = {_ordinal(rank): count for rank, count in enumerate(counts, 1)}
    return found | {name: count for name, count in rest.items() if count}
