"""Make a form smaller without changing its solutions or their costs."""

import numpy as np

from gapkopt.form.form import Extras, Form, needed
from gapkopt.form.problem import Problem, sum_loads, with_pairs
from gapkopt.form.reach import with_reach
from gapkopt.form.sums import (
    NO_SUMS,
    NONE,
    Sums,
    by_extreme,
    charges,
    columns_of,
    excesses,
    in_blocks,
    joined,
    listed,
    new_columns,
    over_pairs,
    rearranged,
    widest_excesses,
)
from gapkopt.native.jit import Flags, Floats, Ints


def keep_pairs(form: Form, kept: Ints) -> Form:
    """Return the form with the `kept` pairs (rising), and all its jobs and agents."""
    extras = form.extras and form.extras._replace(sums=over_pairs(form.extras.sums, kept))
    return form._replace(problem=with_pairs(form.problem, kept), extras=extras)


def with_loads(form: Form, resources: Ints) -> Sums:
    """Return a form's sums, after a block for the hard limits of each of these resources."""
    problem, own = form.problem, NO_SUMS if form.extras is None else form.extras.sums
    lower, upper = problem.lower[resources].ravel(), problem.upper[resources].ravel()
    whole = problem.whole[resources].repeat(problem.upper.shape[1])
    loads = new_columns(
        len(upper), lower=np.where(lower > 0, lower, -np.inf), upper=upper, whole=whole
    )
    layout = np.append(resources, own.resource), own.start, own.owner + len(upper), own.factor
    return Sums(*layout, **joined(loads, columns_of(own, slice(None))))


def fitting(form: Form) -> Form:
    """Drop the pairs that overload an empty agent."""
    weight, upper = form.problem.weight, form.problem.upper
    if not (weight.max(axis=1, initial=0) > upper[:, : form.agents].min(axis=1)).any():
        return form
    return keep_pairs(form, np.flatnonzero((weight <= upper[:, form.problem.agent]).all(axis=0)))


def simplified(form: Form) -> Form:
    """Move hard limits on loads into the problem, and drop all that cannot bind."""
    if form.extras is None:
        return form
    problem, sums = form.problem, form.extras.sums
    if len(sums.lower):
        problem, sums = _with_hard_loads(problem, sums)
        sums = _binding(problem, with_reach(problem, sums))
    return form._replace(problem=problem, extras=needed(form.extras._replace(sums=sums)))


def _with_hard_loads(problem: Problem, sums: Sums) -> tuple[Problem, Sums]:
    agents = problem.upper.shape[1]
    is_hard = (sums.rate == np.inf) & (np.arange(len(sums.rate)) < len(sums.resource) * agents)
    is_firm = is_hard & (sums.gate == NONE)
    lower, upper = problem.lower.copy(), problem.upper.copy()
    least, most = np.where(is_firm, sums.lower, 0), np.where(is_hard, sums.upper, np.inf)
    np.maximum.at(lower, sums.resource, in_blocks(sums, least, agents))
    np.minimum.at(upper, sums.resource, in_blocks(sums, most, agents))
    rest = np.where(is_firm, -np.inf, sums.lower), np.where(is_hard, np.inf, sums.upper)
    return problem._replace(lower=lower, upper=upper), sums._replace(lower=rest[0], upper=rest[1])


def _binding(problem: Problem, sums: Sums) -> Sums:
    """Drop the sides that no solution passes, and the sums and blocks that have none left."""
    is_idle = (sums.rate == 0) | _is_outdone(sums)
    lower = np.where(is_idle | (sums.lower <= sums.lowest), -np.inf, sums.lower)
    upper = np.where(is_idle | (sums.upper >= sums.highest), np.inf, sums.upper)
    binds = (lower > -np.inf) | (upper < np.inf)
    sums = sums._replace(
        lower=lower,
        upper=upper,
        rate=np.where(binds, sums.rate, np.inf),
        squared=sums.squared & binds,
        extreme=np.where(binds, sums.extreme, NONE),
        gate=np.where(lower > 0, sums.gate, NONE),
    )
    blocks = in_blocks(sums, binds, problem.upper.shape[1])
    blocks[:] = blocks.any(axis=1, keepdims=True)
    return rearranged(sums, sums.resource[blocks[:, 0]], np.flatnonzero(binds))


def _is_outdone(sums: Sums) -> Flags:
    """Mark the sums of an extreme that can never cost more than another of them always does."""
    if not (members := sums.extreme != NONE).any():
        return np.asarray(members)
    least = np.maximum(np.maximum(sums.lowest - sums.upper, sums.lower - sums.highest), 0)
    floor = by_extreme(sums, charges(sums, least))[sums.extreme]
    return np.asarray(members & (charges(sums, widest_excesses(sums)) < floor))


def without_sums_of_one_job(form: Form) -> Form:
    """Turn each sparse sum that a single job decides into costs of its pairs, or drop those."""
    if form.extras is None or not len(form.extras.sums.owner):
        return form
    problem, sums = form.problem, form.extras.sums
    pair, owner, factor = listed(sums)
    job = np.full(len(sums.lower), NONE)
    job[owner] = problem.job[pair]
    is_own = (job != NONE) & (sums.extreme == NONE) & (sums.gate == NONE)
    is_own[owner[job[owner] != problem.job[pair]]] = False
    if not is_own.any():
        return form
    own, at = np.flatnonzero(is_own), is_own[owner]
    # A pair with no entry leaves the sum at 0. So all of the job's pairs pay for a sum of 0, and
    # those with an entry get that back: the leading digits first, since they cancel exactly.
    if_none = _paid_and_broken(sums, own, np.zeros(len(own)))
    step = np.spacing(2 * np.bincount(job[own], if_none[0]))[job[own]]
    leading, place = np.rint(if_none[0] / step) * step, np.searchsorted(own, owner[at])
    high, low, broken = (
        np.bincount(job[own], x, form.jobs)[problem.job]
        - np.bincount(pair[at], x[place], len(problem.cost))
        for x in (leading, if_none[0] - leading, if_none[1])
    )
    with_entry = _paid_and_broken(sums, owner[at], factor[at])
    paid = high + low + np.bincount(pair[at], with_entry[0], len(problem.cost))
    broken += np.bincount(pair[at], with_entry[1], len(problem.cost))
    rest = rearranged(sums, sums.resource, np.flatnonzero(~is_own))
    problem, extras = problem._replace(cost=problem.cost + paid), form.extras._replace(sums=rest)
    return keep_pairs(form._replace(problem=problem, extras=extras), np.flatnonzero(broken == 0))


def _paid_and_broken(sums: Sums, chosen: Ints, totals: Floats) -> Floats:
    own = sums._replace(**columns_of(sums, chosen))
    excess = excesses(own, totals, np.ones(1, bool))
    return np.array([charges(own, excess), (excess > 0) & (own.rate == np.inf)])


def binding_limits(problem: Problem) -> Flags:
    """Mark the resources whose hard limits some choice of pairs would break."""
    totals, caution = np.empty_like(problem.upper), np.where(problem.whole, 1, 1 + 1e-9)[:, None]
    for end in (problem.agent_start[1], None):  # Mostly the first agent shows that all bind.
        pairs = np.arange(len(problem.cost)) if end is None else problem.by_agent[:end]
        sum_loads(problem, pairs.astype(np.int64, copy=False), totals)
        binds = ((problem.lower > 0) | (caution * totals > problem.upper)).any(axis=1)
        if binds.all():
            break
    return np.asarray(binds)


def needed_resources(form: Form, binds: Flags) -> Flags:
    """Mark the resources that bind or that blocks use, and at least one."""
    binds = binds.copy()
    if form.extras is not None:
        binds[form.extras.sums.resource] = True
    binds[0] |= not binds.any()
    return np.asarray(binds)


def keep_resources(form: Form, is_kept: Flags) -> Form:
    """Return the form with only these resources, among which are all that blocks use."""
    if is_kept.all():
        return form
    problem, extras = form.problem, form.extras
    tables = {
        name: getattr(problem, name)[is_kept] for name in ("weight", "lower", "upper", "whole")
    }
    if extras is not None:
        resource = (np.cumsum(is_kept) - 1)[extras.sums.resource]
        extras = Extras(extras.sums._replace(resource=resource), *extras[1:])
    return form._replace(problem=problem._replace(**tables), extras=extras)
