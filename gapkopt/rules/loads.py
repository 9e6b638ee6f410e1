"""`capacities`, `min_loads`, `min_jobs`, `max_jobs`, `overload_costs` and `peak_cost`."""

import numpy as np

from gapkopt.model.terms import Terms
from gapkopt.rules.draft import Draft, Family


def lower_loads(draft: Draft) -> None:
    """Make a resource of each load and of the number of jobs."""
    pairs, agents = draft.pairs, np.arange(len(draft.instance.agents))
    for r, terms in enumerate(draft.instance._load_terms):
        is_count = terms.resource is None
        weight = np.broadcast_to(1, len(pairs)) if is_count else pairs.weights[r]
        name = "count" if is_count else f"load_{r}"
        _lower_load(draft, terms, Family(name, terms, agents, None, pairs.agent, weight))


def _lower_load(draft: Draft, terms: Terms, loads: Family) -> None:
    lower, upper = np.maximum(terms.lower.at(loads.keys), 0), terms.upper.at(loads.keys)
    if draft.instance.opening_costs is not None and lower.any():
        draft.families.append(loads._replace(lower=lower, is_gated=True))
        lower = np.zeros(len(lower))
    if terms.is_soft:
        rate = terms.cost.at(loads.keys)
        is_soft = rate < np.inf
        upper = np.where(is_soft, np.inf, upper)
        soft = np.where(is_soft, terms.most.at(loads.keys), np.inf)
        rate = draft.factor() * np.where(is_soft, rate, 0.0)
        if rate.any():
            draft.families.append(loads._replace(upper=soft, rate=rate))
    if terms.peak and draft.factor():
        draft.families.append(loads._replace(rate=draft.factor() * terms.peak, measure="largest"))
    draft.resources.append(loads._replace(lower=lower, upper=upper))
