"""The one checker of answers. It shares no code with the search."""

from collections import Counter
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from gapkopt.model.groups import Groups
from gapkopt.model.instance import Instance
from gapkopt.model.labels import some
from gapkopt.model.numbers import show
from gapkopt.model.ranges import owners
from gapkopt.model.size import check_size
from gapkopt.model.terms import Terms
from gapkopt.model.totals import Plan, entries, excess, totals
from gapkopt.model.value import Array
from gapkopt.model.violation import Violation


class Fault(NamedTuple):
    """What is wrong with one argument: the total amount, and violations not yet worded."""

    amount: float
    violations: Iterator[Violation]


def faults(instance: Instance, plan: Plan) -> Iterator[Fault]:
    """Yield a fault for each argument, resource or `Limit` that a plan breaks."""
    yield from _misplaced(instance, plan)
    for terms in instance._load_terms:
        yield from _outside(instance, terms, plan, None)
    if (most := instance.max_agents) is not None and (count := int(plan.opened.sum())) > most:
        message = f"{count} agents have jobs, over the limit of {most} in max_agents"
        yield Fault(count - most, iter([Violation("max_agents", count - most, message=message)]))
    if instance.together is not None:
        yield from _parted(instance.together, plan.agent_of)
    if instance.apart is not None:
        yield from _meeting(instance, instance.apart, plan.agent_of)
    for k, terms in enumerate(instance._terms):
        yield from _outside(instance, terms, plan, k)


def _misplaced(instance: Instance, plan: Plan) -> Iterator[Fault]:
    def worded(j: int) -> Violation:
        job, i = instance.jobs[j], plan.agent_of[j]
        if i < 0:
            return Violation("unassigned", 1, job=job, message=f"job {job!r} must be placed")
        message = f"job {job!r} is not allowed at agent {instance.agents[i]!r}"
        return Violation("allowed", 1, instance.agents[i], job, message=message)

    if len(plan.placed) == len(plan.stored):
        return
    left = instance.unassigned
    excused = False if left is None else np.isfinite(left) & (plan.agent_of < 0)
    if jobs := np.flatnonzero((plan.stored < 0) & np.logical_not(excused)).tolist():
        yield Fault(len(jobs), map(worded, jobs))


def _parted(groups: Groups, agent_of: Array) -> Iterator[Fault]:
    def worded(g: int) -> Violation:
        jobs, places = groups[g], Counter(agent[groups.start[g] : groups.start[g + 1]].tolist())
        fault = "some are left out" if -1 in places else f"have {len(places)} agents"
        message = f"jobs {some(jobs)} must be together, but {fault}"
        amount = len(jobs) - max(places.values())
        return Violation("together", amount, message=message, jobs=jobs, index=g)

    group, agent = owners(groups.start), agent_of[groups.member]
    if (parted := np.unique(group[agent != agent[groups.start[group]]])).size:
        places = int(agent.max()) + 2
        key, counts = np.unique(group * places + agent + 1, return_counts=True)
        largest = np.zeros(len(groups), np.int64)
        np.maximum.at(largest, key // places, counts)
        yield Fault(len(agent) - int(largest.sum()), map(worded, parted.tolist()))


def _meeting(instance: Instance, groups: Groups, agent_of: Array) -> Iterator[Fault]:
    def worded() -> Iterator[Violation]:
        member = groups.member[agent >= 0][np.argsort(key, kind="stable")].tolist()
        shared = np.unique(repeats)
        runs = rising.searchsorted(shared).tolist(), rising.searchsorted(shared, "right").tolist()
        for place, low, high in zip(shared.tolist(), *runs, strict=True):
            g, i = divmod(place, m)
            jobs, label = _labels(instance, member[low:high]), instance.agents[i]
            message = f"jobs {some(jobs)} must be apart, but share agent {label!r}"
            yield Violation("apart", len(jobs) - 1, label, message=message, jobs=jobs, index=g)

    m, agent = len(instance.agents), agent_of[groups.member]
    key = (owners(groups.start) * m + agent)[agent >= 0]
    rising = np.sort(key)
    if (repeats := rising[1:][rising[1:] == rising[:-1]]).size:
        yield Fault(len(repeats), worded())


def _outside(instance: Instance, terms: Terms, plan: Plan, k: int | None) -> Iterator[Fault]:
    """Yield the fault of the k-th `Limit`, or else of loads or numbers of jobs."""

    def worded() -> Iterator[Violation]:
        listed = found
        if any(side.which[-1] < 0 for side in sides):
            check_size(terms.size)
            listed = totals(terms, plan, every=True)
        broken: dict[int, tuple[float, float, bool]] = {}
        for over in (False, True):
            if side := excess(terms, plan, listed, over=over, soft=False):
                rows = zip(*(column.tolist() for column in side[:3]), strict=True)
                broken |= {index: (total, bound, over) for index, total, bound in rows}
        if k is None:
            return (_of_agent(instance, terms, i, *broken[i]) for i in sorted(broken))
        jobs: dict[int, list[Hashable]] = {index: [] for index in sorted(broken)}
        for j, index, weight in zip(*(x.tolist() for x in entries(terms, plan)), strict=True):
            if weight and index in jobs:
                jobs[index].append(instance.jobs[j])
        return (_of_limit(terms, k, i, tuple(jobs[i]), *broken[i]) for i in jobs)

    def later() -> Iterator[Violation]:
        yield from worded()

    found = totals(terms, plan)
    both = (excess(terms, plan, found, over=over, soft=False) for over in (True, False))
    if sides := [side for side in both if side]:
        amounts = (np.abs(side.totals - side.bound) @ side.copies for side in sides)
        yield Fault(float(sum(amounts)), later())


def _of_agent(
    instance: Instance, terms: Terms, i: int, total: float, bound: float, over: bool
) -> Violation:
    name, agent = terms.arguments[over], instance.agents[i]
    message = (
        f"agent {agent!r} has {show(total)}{unit(instance, terms)}, {_beyond(bound, over)} {name}"
    )
    return Violation(name, float(abs(total - bound)), agent, None, terms.resource, message)


def _of_limit(
    terms: Terms,
    k: int,
    index: int,
    jobs: tuple[Hashable, ...],
    total: float,
    bound: float,
    over: bool,
) -> Violation:
    name, labels = terms.title(k), terms.labels_of(index)
    message = (
        f"{terms.describe(index)} {'has' if labels else 'is'} {show(total)}, "
        f"{_beyond(bound, over)} {repr(name) if terms.name else name}"
    )
    message += f" (jobs {some(jobs)})" if jobs and not terms.per_job else ""
    facts: dict[str, Any] = {"jobs": jobs, "index": k, "name": name}
    if len(labels) > terms.per_agent + terms.per_job:
        facts["group"] = labels[0] if len(labels) == 1 else tuple(labels)
    agent, job = labels[0] if terms.per_agent else None, labels[-1] if terms.per_job else None
    return Violation("limits", float(abs(total - bound)), agent, job, message=message, **facts)


def unit(instance: Instance, terms: Terms) -> str:
    """Return the words that follow a load or a number of jobs in a message."""
    if terms.resource is None:
        return " jobs"
    return "" if instance.resources == range(1) else f" of resource {terms.resource!r}"


def _beyond(bound: float, over: bool) -> str:
    return f"{'over' if over else 'under'} its limit of {show(bound)} in"


def _labels(instance: Instance, jobs: list[int]) -> tuple[Hashable, ...]:
    return tuple(instance.jobs[j] for j in jobs)
