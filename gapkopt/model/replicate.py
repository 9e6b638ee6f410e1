"""Repeat the jobs of an instance."""

from itertools import pairwise
from typing import Any

import numpy as np

from gapkopt.model.errors import InvalidInputError
from gapkopt.model.groups import Groups, chained
from gapkopt.model.instance import Instance, check_instance
from gapkopt.model.labels import Aligner, Labels
from gapkopt.model.limit import Limit, Numbers
from gapkopt.model.numbers import reject, summable
from gapkopt.model.pairs import Pairs, per_job
from gapkopt.model.ranges import owners, ranges, starts
from gapkopt.model.size import MAX_PAIRS, check_size
from gapkopt.model.sparse import sparse_weights
from gapkopt.model.terms import Terms
from gapkopt.model.value import Array
from gapkopt.model.weights import ByJob, ByPair

BLOCK = 2**18
"""About so many pairs are copied at a time, which keeps their index small."""


def replicate(instance: Instance, copies: Numbers, *, apart: bool = True) -> Instance:
    """Return an instance in which each job is repeated, as `(job, 0)`, `(job, 1)` and so on.

    A job's copies are adjacent, and each has the job's values, weights, `unassigned` value and
    weight in every `Limit`. Jobs that were apart have all copies of one apart from all copies of
    the other. Of jobs that were together, the k-th copies go together if `apart` is true, and
    otherwise all copies do. What belongs to the agents is unchanged.

    Parameters
    ----------
    instance
        The problem.
    copies
        How often each job is needed: a scalar or (n,). 0 drops the job.
    apart
        Whether a job's copies need distinct agents, as the reviewers of a paper do. If not, they
        are units of a quantity.

    Examples
    --------
    >>> papers = Instance([[4, 1], [2, 5], [3, 3]], 1, 2, sense="max", jobs=["x", "y"])
    >>> reviews = replicate(papers, {"x": 2, "y": 1})
    >>> reviews.jobs
    (('x', 0), ('x', 1), ('y', 0))
    >>> list(reviews.apart)
    [(('x', 0), ('x', 1))]
    """
    check_instance(instance)
    if not isinstance(apart, bool | np.bool_):
        raise InvalidInputError(f"apart is {apart!r:.60}: give True or False")
    if instance.goals:
        raise NotImplementedError("goals cannot be replicated yet")
    counts = _counts(instance, copies)
    first = starts(counts)
    source = owners(first)
    labelled = zip(instance.jobs, counts.tolist(), strict=True)
    jobs: Labels = tuple((job, k) for job, count in labelled for k in range(count)) or range(0)
    pairs, shortlist = _pairs(instance, counts, source)
    left = None if instance.unassigned is None else instance.unassigned[source]
    separate = [] if instance.apart is None else _apart(instance.apart, first, apart)
    separate += [(counts, np.arange(len(jobs)))] if apart else []
    joint = [] if instance.together is None else [_together(instance.together, first, apart)]
    both = zip(instance.limits, instance._terms, strict=True)
    limits = tuple(_limit(instance, limit, terms, first) for limit, terms in both)
    return instance._with(
        pairs=pairs,
        jobs=jobs,
        unassigned=left if left is not None and np.isfinite(left).any() else None,
        together=_groups(joint, jobs),
        apart=_groups(separate, jobs),
        limits=limits,
        _shortlist=shortlist,
    )._match({})


def _counts(instance: Instance, copies: Any) -> Array:
    n = len(instance.jobs)
    counts = Aligner(jobs=instance.jobs).numbers("copies", copies, "jobs")
    if counts.shape not in ((), (n,)):
        raise InvalidInputError(f"copies has shape {counts.shape} but needs {(n,)} or one number")
    bad = ~((counts >= 0) & (counts <= MAX_PAIRS) & (np.rint(counts) == counts))
    reject("copies", counts, bad, f"give whole numbers from 0 to {MAX_PAIRS:,}")
    counts = np.broadcast_to(counts, n).astype(np.int64)
    size = max(counts.sum(), counts @ np.diff(instance.pairs.start))
    check_size(int(size), len(instance.resources))
    return counts


def _pairs(instance: Instance, counts: Array, source: Array) -> tuple[Pairs, Array | None]:
    """Return the pairs of the copies, and their shortlist. `source` is each copy's job."""
    old = instance.pairs
    with np.errstate(over="ignore"):
        heaviest = max(per_job(np.maximum, row, old.start) @ counts for row in old.weights)
    summable("weights", old.weights, float(heaviest), lambda _: "the weight of a copy")
    sizes = np.diff(old.start)[source]
    start = starts(sizes)
    size = int(start[-1])
    agent, values = np.empty(size, old.agent.dtype), np.empty(size, old.values.dtype)
    weights = np.empty((len(old.weights), size), old.weights.dtype)
    columns = [(old.agent, agent), (old.values, values), *zip(old.weights, weights, strict=True)]
    shortlist = None
    if instance._shortlist is not None:
        columns.append((instance._shortlist, shortlist := np.empty(size, bool)))
    cuts = start.searchsorted(np.arange(0, size, BLOCK))
    for low, high in pairwise([*cuts, len(source)]):
        index = ranges(old.start[source[low:high]], sizes[low:high])
        for original, copy in columns:
            copy[start[low] : start[high]] = original[index]
    job = np.arange(len(source), dtype=old.job.dtype).repeat(sizes)
    return Pairs(start, agent, job, values, weights), shortlist


def _limit(instance: Instance, limit: Limit, terms: Terms, first: Array) -> Limit:
    weights = terms.weights
    if not isinstance(weights, ByJob | ByPair) or terms.job_side:
        raise NotImplementedError("this limit cannot be replicated yet")
    job = weights.job if isinstance(weights, ByJob) else weights.key // weights.m
    counts = first[job + 1] - first[job]
    shape: tuple[int, ...] = (int(first[-1]),)
    index: tuple[Array, ...] = (ranges(first[job], counts),)
    if isinstance(weights, ByPair):
        shape = (len(instance.agents), *shape)
        index = ((weights.key % weights.m).repeat(counts), *index)
    return limit._with(_weights=sparse_weights(shape, index, weights.amounts.repeat(counts)))


def _together(groups: Groups, first: Array, apart: bool) -> tuple[Array, Array]:
    """Return the sizes and the members of the copies' groups."""
    # A chain must hold even where the job that links it has fewer copies, or none.
    groups = chained(groups)
    counts, group = np.diff(first)[groups.member], owners(groups.start)
    if not apart:
        # A job whose partners were all dropped is free to spread.
        partners = np.bincount(group[counts > 0], minlength=len(groups))
        counts = counts * (partners[group] > 1)
    member, key = ranges(first[groups.member], counts), group.repeat(counts)
    if apart:
        key = key * first[-1] + member - first[groups.member].repeat(counts)
    return np.unique(key, return_counts=True)[1], member[np.argsort(key, kind="stable")]


def _apart(groups: Groups, first: Array, apart: bool) -> list[tuple[Array, Array]]:
    """Return the sizes and the members of the copies' groups, in batches."""
    counts, group = np.diff(first)[groups.member], owners(groups.start)
    if apart:
        sizes = np.diff(starts(counts)[groups.start])
        return [(sizes, ranges(first[groups.member], counts))]
    # Two copies of a job may meet, so they cannot share a group. The jobs with one copy stay a
    # group, and each other copy is paired with the copies of every job that follows its own.
    single = counts == 1
    kept = np.bincount(group[single], minlength=len(groups)), first[groups.member[single]]
    order = np.lexsort((single, group))
    counts, single = counts[order], single[order]
    copy, start = ranges(first[groups.member[order]], counts), starts(counts)
    later = np.where(single, 0, start[groups.start[group + 1]] - start[1:]).repeat(counts)
    check_size(int(later.sum()))
    ends = copy.repeat(later), copy[ranges(start[1:].repeat(counts), later)]
    return [kept, (np.full(len(ends[0]), 2), np.column_stack(ends).ravel())]


def _groups(batches: list[tuple[Array, Array]], jobs: Labels) -> Groups | None:
    """Join batches of sizes and members, without the groups of fewer than two."""
    if not batches:
        return None
    sizes, member = map(np.concatenate, zip(*batches, strict=True))
    return Groups(starts(sizes[sizes > 1]), member[(sizes > 1).repeat(sizes)], jobs)
