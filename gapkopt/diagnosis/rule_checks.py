"""The rules of an instance by name, and the clashes between them that need no search."""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gapkopt.form.translation import Translation
from gapkopt.model.groups import Groups
from gapkopt.model.instance import Instance, features
from gapkopt.model.labels import some
from gapkopt.model.numbers import show
from gapkopt.model.pairs import per_job
from gapkopt.model.ranges import owners, ranges
from gapkopt.model.rules import LimitRow, limit_rows
from gapkopt.native.jit import Flags, Floats, Ints

KINDS = ("together", "apart", "limits", "max_agents")

CAUTION = 1 + 1e-9
"""The factor by which sums of floats must differ to be surely different."""


class Rule(NamedTuple):
    """One group, one `Limit`, or `max_agents`."""

    kind: str
    position: int = 0


class Clash(NamedTuple):
    """Rules that cannot all hold, given the rest of the instance, and why."""

    rules: list[Rule]
    reason: str


def rule_kinds(instance: Instance) -> list[str]:
    """Return the kinds of rule that an instance has."""
    return [kind for kind in KINDS if kind in features(instance)]


def limit_title(name: str) -> str:
    """Return what a reason calls a `Limit`; one without a name is "limit 0" already."""
    return name if name.removeprefix("limit ").isdigit() and " " in name else f"limit {name!r}"


def evident_clash(translation: Translation) -> Clash | None:
    """Return a clash that counting shows, if there is one."""
    instance = translation.instance
    if instance.apart is None and not instance.limits:
        return None
    left = instance.unassigned
    required = np.ones(len(instance.jobs), bool) if left is None else np.isinf(left)
    checks = [_unreachable(instance, required)]
    if instance.apart is not None:
        checks.insert(0, _crowded(instance, instance.apart, required))
        checks.insert(0, _torn(translation, instance.apart, required))
    return next((clash for check in checks for clash in check), None)


def _torn(translation: Translation, apart: Groups, required: Flags) -> Iterator[Clash]:
    """Yield two jobs that must be both together and apart, and cannot be left out."""
    instance, job_of = translation.instance, translation.job_of
    if instance.together is None:
        return
    group, merged = owners(apart.start), job_of[apart.member]
    order = np.lexsort((merged, group))
    is_twice = (np.diff(group[order]) == 0) & (np.diff(merged[order]) == 0)
    is_twice &= np.bincount(job_of, required)[merged[order[1:]]] > 0
    for k in np.flatnonzero(is_twice):
        first, second = apart.member[order[k : k + 2]].tolist()
        anchors = np.flatnonzero(required & (job_of == job_of[first])).tolist()
        anchor = next((job for job in (first, second) if required[job]), anchors[0])
        links = _links(instance.together, first, [second, anchor])
        rules = [Rule("together", g) for g in links] + [Rule("apart", int(group[order[k]]))]
        jobs = some([instance.jobs[first], instance.jobs[second]])
        yield Clash(rules, f"The jobs {jobs} would be both together and apart.")


def _links(together: Groups, source: int, targets: list[int]) -> list[int]:
    """Return the groups on the shortest chains from one job to others."""
    groups_of = defaultdict(list)
    for job, g in zip(together.member.tolist(), owners(together.start).tolist(), strict=True):
        groups_of[job].append(g)
    came_by, queue, seen = {source: (source, -1)}, deque([source]), set[int]()
    while queue:
        job = queue.popleft()
        for g in [g for g in groups_of[job] if g not in seen]:
            seen.add(g)
            for other in together.member[together.start[g] : together.start[g + 1]].tolist():
                if other not in came_by:
                    came_by[other] = job, g
                    queue.append(other)
    links = set()
    for target in targets:
        job = target
        while job != source:
            job, g = came_by[job]
            links.add(g)
    return sorted(links)


def _crowded(instance: Instance, apart: Groups, required: Flags) -> Iterator[Clash]:
    """Yield an `apart` group that has more jobs to place than agents to place them at."""
    pairs, is_due = instance.pairs, required[apart.member]
    counts = np.diff(pairs.start)
    sizes = per_job(np.add, is_due.astype(np.int64), apart.start)
    widest = per_job(np.maximum, counts[apart.member] * is_due, apart.start)
    most = len(instance.agents) if instance.max_agents is None else instance.max_agents
    for g in np.flatnonzero((sizes > 1) & (sizes > np.minimum(widest, most))).tolist():
        jobs = apart.member[apart.start[g] : apart.start[g + 1]]
        jobs = jobs[required[jobs]]
        agents = np.unique(pairs.agent[ranges(pairs.start[jobs], counts[jobs])])
        need = f"The jobs {some([instance.jobs[j] for j in jobs])} need {len(jobs)} agents"
        if 0 < len(agents) < len(jobs):
            allowed = some([instance.agents[i] for i in agents])
            yield Clash([Rule("apart", g)], f"{need}, but are allowed only at {allowed}.")
        elif most < len(jobs) <= len(agents):
            yield Clash([Rule("apart", g), Rule("max_agents")], f"{need}, but may have {most}.")


def _unreachable(instance: Instance, required: Flags) -> Iterator[Clash]:
    """Yield a `Limit` that no choice of pairs can meet."""
    for k, limit in enumerate(limit_rows(instance)):
        least, most = _reach(instance, limit, required)
        title, scope = limit_title(limit.name), " over all agents" * limit.per_agent
        is_waived = limit.per_agent and instance.opening_costs is not None
        if least > limit.upper.sum() * CAUTION:
            fault = f"at least {show(least)}, but may be at most {show(limit.most.sum())}"
        elif most * CAUTION < limit.lower.sum() and not is_waived:
            fault = f"at most {show(most)}, but must be at least {show(limit.least.sum())}"
        else:
            continue
        yield Clash([Rule("limits", k)], f"In any assignment the sum of {title}{scope} is {fault}.")


def _reach(instance: Instance, limit: LimitRow, required: Flags) -> tuple[float, float]:
    """Return the least and the most that a limit's weights can add up to."""
    job, pair_start = instance.pairs.job[limit.pair], instance.pairs.start
    first: Ints = np.flatnonzero(np.diff(job, prepend=-1))
    start, job = np.append(first, len(job)), job[first]
    weights: Floats = limit.weights.astype(np.float64)
    always_counts = required[job] & (np.diff(start) == pair_start[job + 1] - pair_start[job])
    least = per_job(np.minimum, weights, start)[always_counts].sum()
    return float(least), float(per_job(np.maximum, weights, start).sum())
