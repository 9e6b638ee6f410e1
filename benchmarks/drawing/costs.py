"""What an agent costs, at sizes that compete with the values."""

from collections.abc import Callable

import numpy as np

from benchmarks.drawing.draft import Draft, log_uniform
from benchmarks.sums import Array

CLOSING = {"opening", "quorum", "most agents"}
"""With these, the hidden assignment leaves some agents empty."""


def worth(draft: Draft) -> float:
    """Draw a cost for all the agents together; profits mostly stay above it."""
    case = draft.case
    share = log_uniform(draft.random, 0.05, 2 if case.sense == "min" else 0.4)
    return share * float(case.values.mean() or 10) * len(draft.hidden)


def rounded(draft: Draft, costs: Array) -> Array:
    """Make costs whole where the values are, unless they are small."""
    whole = draft.case.values.dtype.kind == "i" and costs.min() >= 1
    return np.rint(costs).astype(np.int64) if whole else costs


def _opening(draft: Draft) -> None:
    """Charge all alike, at random, or by capacity with a discount for size."""
    room = draft.case.upper[0] + 1
    kinds = np.ones(len(room)), draft.random.uniform(0.5, 1.5, len(room)), room**0.8
    shares = kinds[draft.random.integers(3)]
    draft.change(opening_costs=rounded(draft, worth(draft) * shares / shares.sum()))


def _quorum(draft: Draft) -> None:
    """Let an agent have about its hidden number of jobs, or none."""
    counts = draft.filled(draft.sums(1))
    if draft.case.opening_costs is None:
        draft.change(opening_costs=np.zeros(len(counts), dtype=np.int64))
    fewest = np.ceil(draft.random.uniform(0.6, 1) * counts).astype(np.int64)
    draft.change(job_limits=(int(fewest.min()) if draft.chance(0.5) else fewest, len(draft.hidden)))


def _most_agents(draft: Draft) -> None:
    draft.change(max_agents=int(np.count_nonzero(draft.sums(1))))


def _overload(draft: Draft) -> None:
    """Shrink the capacities, or most of them, and let them be passed at a cost."""
    case, random = draft.case, draft.random
    soft = random.random(case.upper.shape) < random.choice([0.6, 1, 1])
    shrunk = draft.like_weights(case.upper * random.uniform(0.7, 1))
    if case.lower is not None:
        shrunk = np.maximum(shrunk, case.lower)
    rates = 4 * worth(draft) / draft.sums(case.weights).sum(axis=1, keepdims=True) / len(soft)
    spread = random.uniform(0.5, 1.5, soft.shape) if draft.chance(0.5) else 1
    costs = np.where(soft, rounded(draft, rates * spread), np.inf)
    draft.change(upper=np.where(soft, shrunk, case.upper), overload_costs=costs)


def _peak(draft: Draft) -> None:
    """Charge for the largest loads; half the time nothing else limits them."""
    case = draft.case
    peaks = draft.sums(case.weights).max(axis=1)
    draft.change(peak_cost=rounded(draft, worth(draft) / peaks / len(peaks)))
    if case.overload_costs is None and draft.chance(0.5):
        draft.change(upper=np.full(case.upper.shape, np.inf))


OPENINGS: dict[str, Callable[[Draft], None]] = {"opening": _opening, "quorum": _quorum}
"""These come before the lower limits, which they waive."""

CHARGES: dict[str, Callable[[Draft], None]] = {
    "most agents": _most_agents,
    "overload": _overload,
    "peak": _peak,
}
