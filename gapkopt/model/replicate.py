"""Repeat the jobs and the agents of an instance."""

from typing import Any

import numpy as np

from gapkopt.model.arguments import as_fields
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.groups import Groups, chained
from gapkopt.model.instance import Instance, check_instance
from gapkopt.model.kinds import Kinds
from gapkopt.model.labels import Aligner, Labels
from gapkopt.model.limit import Numbers
from gapkopt.model.numbers import as_flag, narrowed, reject
from gapkopt.model.ranges import owners, ranges, starts
from gapkopt.model.restate import Copies
from gapkopt.model.size import MAX_PAIRS, check_size
from gapkopt.model.value import Array

BY_AGENT = ("min_loads", "min_jobs", "max_jobs", "opening_costs", "overload_costs")

CONFLICTS_CURE = (
    "with apart=False, each copy of a job conflicts with each copy of the jobs that it is apart "
    "from; use fewer copies, or smaller groups in apart"
)


def replicate(
    instance: Instance, copies: Numbers = 1, *, apart: bool = True, agents: Numbers = 1
) -> Instance:
    """Return an instance in which each job is repeated, as `(job, 0)`, `(job, 1)` and so on.

    A job's copies are adjacent, and each has the job's values, weights, `unassigned` value, and
    weight and group in every `Limit` and `Goal`. Under `per_job` they share one sum. Jobs that
    were apart have all copies of one apart from all copies of the other. Of jobs that were
    together, the k-th copies go together if `apart` is true, and otherwise all copies do.

    Each copy of an agent has the agent's capacities, limits, costs and groups, and its own sums
    under `per_agent`. Values and weights are stored once for all copies.

    Parameters
    ----------
    instance
        The problem.
    copies
        How often each job is needed: a scalar or (n,). 0 drops the job.
    apart
        Whether a job's copies need distinct agents, as the reviewers of a paper do. If not, they
        are units of a quantity.
    agents
        How many there are of each agent: a scalar or (m,). 0 drops the agent. The copies are
        labelled `(agent, 0)` and so on, unless this is the one number 1.

    Examples
    --------
    >>> papers = Instance([[4, 1], [2, 5], [3, 3]], 1, 2, sense="max", jobs=["x", "y"])
    >>> reviews = replicate(papers, {"x": 2, "y": 1})
    >>> reviews.jobs
    (('x', 0), ('x', 1), ('y', 0))
    >>> list(reviews.apart)
    [(('x', 0), ('x', 1))]
    >>> bars = Instance(0, [70, 45], [600], sense="min", opening_costs=1)
    >>> replicate(bars, [30_000, 20_000], apart=False, agents=6000)
    Instance(6000 agents, 50000 jobs, 300000000 pairs, sense='min', with opening_costs)
    """
    check_instance(instance)
    apart = as_flag("apart", apart)
    jobs = _copies("copies", "jobs", instance.jobs, copies)
    rows = _copies("agents", "agents", instance.agents, agents)
    if not rows.labels:
        raise InvalidInputError("agents drops every agent: keep at least one")
    kinds = instance._kinds.repeated(rows.source, jobs.source)
    kinds.check_sums()
    sources = dict.fromkeys(BY_AGENT, rows.source) | {"unassigned": jobs.source}
    given = {k: x[..., s] for k, s in sources.items() if (x := getattr(instance, k)) is not None}
    shape = len(instance.resources), *kinds.shape
    separate = [] if instance.apart is None else _apart(instance.apart, jobs.first, apart)
    separate += [(jobs.counts, np.arange(len(jobs.labels)))] if apart else []
    joint = [] if instance.together is None else [_together(instance.together, jobs.first, apart)]
    changes = as_fields(Aligner(), shape, instance.sense, given) | instance._restated(rows, jobs)
    changes |= {"agents": rows.labels, "jobs": jobs.labels, "_kinds": kinds}
    changes |= {"together": _groups(joint, jobs.labels), "apart": _groups(separate, jobs.labels)}
    changes["capacities"] = narrowed(instance.capacities[..., rows.source])
    return instance._changed(changes | {"_shortlist": _shortlist(instance, rows, jobs)})


def _copies(name: str, axis: str, labels: Labels, given: Any) -> Copies:
    counts, size = Aligner.of(**{axis: labels}).numbers(name, given, axis), len(labels)
    if counts.shape not in ((), (size,)):
        raise InvalidInputError(
            f"{name} has shape {counts.shape} but needs {(size,)} or one number"
        )
    bad = ~((counts >= 0) & (counts <= MAX_PAIRS) & (np.rint(counts) == counts))
    reject(name, counts, bad, f"give whole numbers from 0 to {MAX_PAIRS:,}")
    if axis == "agents" and not counts.ndim and counts == 1:
        return Copies(labels)
    counts = np.broadcast_to(counts, size).astype(np.int64)
    check_size(int(counts.sum()), what=axis, cure=f"give smaller numbers for {name}")
    labelled = zip(labels, counts.tolist(), strict=True)
    return Copies(tuple((x, k) for x, count in labelled for k in range(count)) or range(0), counts)


def _shortlist(instance: Instance, agents: Copies, jobs: Copies) -> Array | None:
    if instance._shortlist is None:
        return None
    marked = Kinds(instance.pairs._with(values=instance._shortlist), instance.shape)
    return marked.among(agents.source, jobs.source).values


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
    check_size(int(later.sum()), what="conflicts between copies", cure=CONFLICTS_CURE)
    ends = copy.repeat(later), copy[ranges(start[1:].repeat(counts), later)]
    return [kept, (np.full(len(ends[0]), 2), np.column_stack(ends).ravel())]


def _groups(batches: list[tuple[Array, Array]], jobs: Labels) -> Groups | None:
    """Join batches of sizes and members, without the groups of fewer than two."""
    if not batches:
        return None
    sizes, member = map(np.concatenate, zip(*batches, strict=True))
    return Groups(starts(sizes[sizes > 1]), member[(sizes > 1).repeat(sizes)], jobs)
