"""The optimum of a tiny case, by trying every assignment at once."""

import numpy as np

from benchmarks.problem import Case
from benchmarks.sums import Array

MOST_ASSIGNMENTS = 20_000


def _choices(case: Case) -> range:
    """Return what a job may be given; -1 leaves it out."""
    return range(0 if case.unassigned is None else -1, len(case.values))


def is_quick(case: Case) -> bool:
    """Tell whether there are few enough assignments."""
    return bool(len(_choices(case)) ** case.values.shape[1] <= MOST_ASSIGNMENTS)


def _keeps(sums: Array, least: Array | float | None, most: Array | float | None) -> Array:
    leeway = 1e-9 if sums.dtype.kind == "f" else 0
    low, high = 0 if least is None else least, np.inf if most is None else most
    return np.asarray((sums >= low * (1 - leeway)) & (sums <= high * (1 + leeway)))


def _feasible(case: Case, plans: Array, chosen: Array, loads: Array) -> Array:
    """Tell which plans keep every rule. Each array has the plans on its first axis."""
    counts = chosen.sum(axis=2)
    waived = (counts == 0) & (case.opening_costs is not None)
    holds = [
        _keeps(loads, None, case.upper) | case.soft,
        _keeps(loads, case.lower, None) | waived[:, None],
        _keeps(counts, *case.job_limits or (None, None)) | waived,
        _keeps((counts > 0).sum(axis=1), None, case.max_agents),
    ]
    if case.allowed is not None:
        holds.append(case.allowed | ~chosen)
    if case.unassigned is not None:
        holds.append(np.isfinite(case.unassigned) | (plans >= 0))
    holds += [plans[:, group] == plans[:, group[:1]] for group in case.together]
    holds += [chosen[:, :, group].sum(axis=2) <= 1 for group in case.apart]
    for limit in case.limits:
        sums = (chosen * limit.weights).sum(axis=2)
        if limit.per_agent:
            holds.append(_keeps(sums, limit.least, limit.most) | waived)
        else:
            holds.append(_keeps(sums.sum(axis=1), limit.least, limit.most))
    return np.asarray(np.all([own.reshape(len(plans), -1).all(axis=1) for own in holds], axis=0))


def _objectives(case: Case, plans: Array, chosen: Array, loads: Array) -> Array:
    total = (chosen * case.values).sum(axis=(1, 2)).astype(float)
    if case.unassigned is not None:
        total += np.where(plans < 0, case.unassigned, 0).sum(axis=1)
    if case.opening_costs is not None:
        total += case.sign * (chosen.any(axis=2) @ case.opening_costs)
    if case.overload_costs is not None:
        over = np.maximum(loads - case.upper, 0)[:, case.soft]
        total += case.sign * (over @ case.overload_costs[case.soft])
    if case.peak_cost is not None:
        total += case.sign * (loads.max(axis=2) @ case.peak_cost)
    return np.asarray(total)


def optimum(case: Case) -> float | None:
    """Return the best objective, or None if nothing is feasible."""
    (m, n), choices = case.values.shape, _choices(case)
    plans = np.indices([len(choices)] * n).reshape(n, -1).T + choices.start
    chosen = plans[:, None, :] == np.arange(m)[:, None]
    loads = np.einsum("pij,kij->pki", chosen, case.weights)
    feasible = _feasible(case, plans, chosen, loads)
    if not feasible.any():
        return None
    objectives = _objectives(case, plans[feasible], chosen[feasible], loads[feasible])
    return case.objective(plans[feasible][np.argmin(case.sign * objectives)])
