"""`limits`: each `Limit` is a family of sums, hard or soft."""

import numpy as np

from gapkopt.model.terms import Terms
from gapkopt.rules.draft import Draft, Family


def lower_limits(draft: Draft) -> None:
    """Add the sums of each limit."""
    for k, terms in enumerate(draft.instance._terms):
        if draft.aim.limits is None or k in draft.aim.limits:
            draft.families += limit_families(draft, k, terms)


def limit_families(draft: Draft, k: int, terms: Terms) -> list[Family]:
    """Return the families that state the k-th limit."""
    if not (draft.factor() or (terms.cost.numbers == np.inf).any()):
        return []
    binds_empty = terms.least.numbers.max() > 0 or terms.most.numbers.min() < 0
    sums = draft.family(f"limit_{k}", terms, empty="all" if binds_empty else "any")
    sums = sums._replace(is_gated=terms.per_agent and draft.instance.opening_costs is not None)
    if not terms.is_soft:
        return [sums._replace(lower=terms.lower.at(sums.keys), upper=terms.upper.at(sums.keys))]
    cost = terms.cost.at(sums.keys)
    is_soft = cost < np.inf
    lower = np.where(is_soft, terms.least.at(sums.keys), terms.lower.at(sums.keys))
    upper = np.where(is_soft, terms.most.at(sums.keys), terms.upper.at(sums.keys))
    sums = sums._replace(
        rate=np.where(is_soft, draft.factor() * np.where(is_soft, cost, 0.0), np.inf)
    )
    if (lower > upper).any():  # A sum can then pay on both sides at once.
        return [sums._replace(lower=lower), sums._replace(upper=upper)]
    return [sums._replace(lower=lower, upper=upper)]
