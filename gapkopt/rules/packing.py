"""Lower an instance to a packing, which relaxes it: the other rules only charge and forbid."""

import math
from fractions import Fraction

import numpy as np

from gapkopt.form.exclusions import Exclusions, new_exclusions
from gapkopt.form.merge import merged_groups
from gapkopt.form.packing import Lowered, Packing, sorted_kinds
from gapkopt.form.units import binary_unit, common_unit
from gapkopt.model.groups import chained
from gapkopt.model.instance import Instance
from gapkopt.model.kinds import Kinds
from gapkopt.model.numbers import EXACT_LIMIT
from gapkopt.model.pairs import Pairs
from gapkopt.model.ranges import owners, ranges, starts
from gapkopt.model.terms import Terms
from gapkopt.model.value import Array
from gapkopt.model.weights import ByJob
from gapkopt.native.jit import EPSILON, Flags, Floats, Floats2, Ints

SAVING, MOST_ENTRIES = 4, 2_000_000
"""A table of families by kinds of job must be this many times smaller than the list of pairs, and
no larger than this."""

SAMPLE, SAMPLED_JOBS, SAMPLED_PAIRS = 16, 1000, 50_000
"""So many kinds of job are enough to tell most agents apart. Twins among the jobs are looked for in
a sample of so many jobs or pairs."""


def _keys(pairs: Pairs, chosen: Array | slice, place: Array) -> Array:
    """Return a number for each of some pairs, which differs if its `place` or its numbers do."""
    key, random = np.zeros(1, np.uint64), np.random.default_rng(0)
    for row in (place, pairs.values, *pairs.weights):
        key = key + row[chosen].astype(np.float64).view(np.uint64) + np.uint64(1)
        key ^= key >> np.uint64(29)
        key *= random.integers(2**63, dtype=np.uint64) | np.uint64(1)
    return np.asarray(key)


def guess_job_kinds(kinds: Kinds) -> int:
    """Guess how many jobs differ in their pairs, from the twins in a sample."""
    pairs, jobs = kinds.pairs, len(kinds.pairs.start) - 1
    count = min(jobs, SAMPLED_JOBS, SAMPLED_PAIRS * jobs // (len(pairs) + 1) + 1)
    sample = np.random.default_rng(0).choice(jobs, count, replace=False)
    sizes = pairs.start[sample + 1] - pairs.start[sample]
    key = _keys(pairs, ranges(pairs.start[sample], sizes), pairs.agent)
    sums = np.bincount(np.arange(count).repeat(sizes), key, count)
    twins = np.bincount(sorted_kinds(sums[:, None])[1])
    return int(min(jobs, count**2 // (twins @ (twins - 1) + 1) + 1)) if count > 1 else jobs


def _families(kinds: Kinds) -> Ints | None:
    """Return the family of each kind of agent, if there are so few that a table pays."""
    pairs, agents = kinds.pairs, int(kinds.agent_kind[-1]) + 1
    jobs = len(pairs.start) - 1
    most = min(kinds.count / SAVING / guess_job_kinds(kinds), MOST_ENTRIES / jobs)
    for end in (pairs.start[min(SAMPLE, jobs)], len(pairs)):
        # Twins get the same sum, since it is added in the same order.
        sums = np.bincount(pairs.agent[:end], _keys(pairs, slice(end), pairs.job), agents)
        first, family = sorted_kinds(sums[:, None])
        if len(first) > most:
            return None
    return family


def lower_packing(instance: Instance) -> Lowered | None:
    """Return the packing of an instance, if its agents or jobs are so much alike that this pays."""
    kinds, (m, n) = instance._kinds, instance.shape
    if (family := _families(kinds)) is None or (table := _table(instance, family)) is None:
        return None
    left_out = np.full(n, np.inf) if instance.unassigned is None else instance.unassigned
    sign = 1 if instance.sense == "min" or instance.unassigned is None else -1
    limits, everyone = [terms for terms in instance._terms if _is_load(terms)], np.arange(n)
    more = [terms.weights_of(0 * everyone, everyone) for terms in limits]
    first, kind = sorted_kinds(np.column_stack((kinds.job_kind, sign * left_out, *more)))
    table, left_out = table[kinds.job_kind[first]], sign * left_out[first].astype(np.float64)
    loads = [*instance._load_terms[: table.shape[2] - 1], *limits]
    table = np.dstack((table, *(np.tile(x[first, None], table.shape[1]) for x in more)))
    opening = np.zeros(m) if instance.opening_costs is None else instance.opening_costs
    unit, noise = _in_units(table[:, :, 0], left_out, opening := opening.astype(np.float64), n)
    room, rate, whole, scale = _limits(loads, table[:, :, 1:], np.bincount(kind))
    item_of, exclusions, is_torn = _items(instance)
    if len(is_torn) < n:
        table, left_out = (_summed(x[kind], item_of) for x in (table, left_out))
        table[is_torn, :, 0], kind = np.inf, np.arange(len(is_torn))
    first, twin = sorted_kinds(np.column_stack((table.reshape(len(table), -1), left_out)))
    table, left_out, kind = table[first].transpose(1, 0, 2), left_out[first], twin[kind]
    demand, family = np.bincount(kind).astype(np.float64), family[kinds.agent_kind]
    least = np.nan_to_num(np.minimum(table[:, :, 0].min(axis=0), left_out), posinf=0)
    first, bin_kind = sorted_kinds(np.column_stack((family, opening, room)))
    packing = Packing(
        kind=kind,
        demand=demand,
        cost=np.ascontiguousarray(table[:, :, 0] - least),
        weight=np.ascontiguousarray(table[:, :, 1:]),
        left_out=left_out - least,
        bin_start=starts(np.bincount(bin_kind)),
        family=family[first],
        room=room[first],
        opening=opening[first],
        most=m if instance.max_agents is None else min(int(instance.max_agents), m),
        exclusions=exclusions,
    )
    overload = np.full((len(table), len(whole)), np.inf)
    np.minimum.at(overload, family, rate)
    peak = [Fraction(t.peak) * Fraction(x) for t, x in zip(loads, scale, strict=True)]
    with np.errstate(over="ignore"):
        overload *= scale / float(unit) * (1 - 4 * EPSILON)
    offset = unit * Fraction(math.fsum((least * demand).tolist()) - noise)
    step = 0.0 if noise or (overload < np.inf).any() else _step(packing)
    rules = instance.min_loads, instance.min_jobs, instance.overload_costs
    is_all = len(limits) == len(instance.limits) and not instance.goals
    is_all &= all(x is None for x in rules)
    agents = np.argsort(bin_kind, kind="stable")
    return Lowered(packing, agents, item_of, unit, offset, step, whole, overload, peak, is_all)


def _is_load(terms: Terms) -> bool:
    """Say whether a limit is just one more hard capacity, of whole weights by job."""
    amounts, is_by_job = terms.weights.amounts, isinstance(terms.weights, ByJob)
    is_whole = amounts.dtype.kind == "i" and amounts.min(initial=0) >= 0
    is_capacity = terms.least.numbers.max() <= 0 <= terms.most.numbers.min() and not terms.is_soft
    return is_by_job and is_whole and is_capacity and terms.per_agent and terms.job_side is None


def _table(instance: Instance, family: Ints) -> Array | None:
    """Return the cost and the weights by kind of job and family; None if the families are false."""
    pairs, sign = instance._kinds.pairs, 1 if instance.sense == "min" else -1
    rows = [sign * pairs.values, *pairs.weights]
    rows += [np.ones(len(pairs))] * (instance.max_jobs is not None)
    table = np.zeros((len(pairs.start) - 1, family.max() + 1, len(rows)))
    table[:, :, 0] = np.inf
    cells, place = table.reshape(-1, len(rows)), pairs.job * table.shape[1] + family[pairs.agent]
    for column, row in zip(cells.T, rows, strict=True):
        column[place] = row
        if (column[place] != row).any():
            return None
    is_true = np.isfinite(table[:, :, 0]).sum(axis=0) @ np.bincount(family) == len(pairs)
    return table if is_true else None


def _in_units(cost: Array, left_out: Floats, opening: Floats, jobs: int) -> tuple[Fraction, float]:
    """Divide costs by their unit. Return it, and what rounding can hide: 0 if they are whole."""
    numbers = np.concatenate([x[x < np.inf] for x in (cost, left_out, opening)])
    largest, terms = float(np.abs(numbers).max()), jobs + len(opening)
    unit = common_unit(numbers) if largest < EXACT_LIMIT else None
    is_whole = unit is not None and 4 * terms * largest < EXACT_LIMIT * unit
    unit = unit if unit and is_whole else binary_unit(numbers)
    for x in (cost, left_out, opening):
        x[...] = np.rint(x / unit) if is_whole else x / unit
    of_jobs = max(np.abs(x[x < np.inf]).max(initial=0) for x in (cost, left_out))
    return Fraction(unit), 0.0 if is_whole else EPSILON * (64 * jobs * of_jobs + EPSILON)


def _limits(
    loads: list[Terms], weight: Array, demand: Ints
) -> tuple[Floats2, Floats2, Flags, Floats]:
    """Divide weights by their units. Return the rooms, overload costs, wholeness and units."""
    agents, resources = np.arange(loads[0].size), len(loads)
    room, rate = np.empty((2, len(agents), resources))
    whole, scale = np.zeros(resources, np.bool_), np.empty(resources)
    for r, terms in enumerate(loads):
        own, rate[:, r] = weight[:, :, r], terms.cost.at(agents)
        upper = np.where(rate[:, r] < np.inf, terms.most.at(agents), terms.upper.at(agents))
        with np.errstate(over="ignore"):
            whole[r] = (own == np.rint(own)).all() and own.max(axis=1) @ demand < EXACT_LIMIT / 4
            scale[r] = (
                common_unit(own.astype(np.int64).ravel()) or 1 if whole[r] else binary_unit(own)
            )
            own /= scale[r]
            upper = np.minimum(upper / scale[r], (own.max(axis=1) @ demand) * (2 - whole[r]))
        room[:, r] = np.where(whole[r] & (rate[:, r] == np.inf), np.floor(upper), upper)
    return room, rate, whole, scale


def _items(instance: Instance) -> tuple[Ints, Exclusions, Flags]:
    """Return each job's item, the items' exclusions, and mark those that exclude themselves."""
    (m, n), apart = instance.shape, instance.apart
    groups = np.zeros((2, 0), np.int64) if apart is None else (owners(apart.start), apart.member)
    item_of, exclusions = np.arange(n), new_exclusions(n, m, *groups)
    if instance.together is None:
        return item_of, exclusions, np.zeros(n, np.bool_)
    chains = chained(instance.together)
    item_of[chains.member] = chains.member[chains.start[owners(chains.start)]]
    leaders, item_of = sorted_kinds(item_of[:, None])
    return item_of, *merged_groups(exclusions, item_of, len(leaders))


def _summed(rows: Array, item_of: Ints) -> Array:
    order = np.argsort(item_of, kind="stable")
    return np.add.reduceat(rows[order], starts(np.bincount(item_of))[:-1])


def _step(packing: Packing) -> float:
    costs = np.concatenate(
        [x[x < np.inf] for x in (packing.cost, packing.left_out, packing.opening)]
    )
    return float(np.gcd.reduce(costs.astype(np.int64))) or 1.0
