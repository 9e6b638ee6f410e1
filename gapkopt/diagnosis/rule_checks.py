"""The rules of an instance by name, and the clashes between them that need no search."""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gapkopt.model.groups import Groups
from gapkopt.model.instance import Instance, features
from gapkopt.model.labels import some
from gapkopt.model.numbers import show
from gapkopt.model.pairs import per_job
from gapkopt.model.ranges import owners, ranges
from gapkopt.model.terms import PerSum
from gapkopt.model.value import Array
from gapkopt.native.jit import Flags, Ints
from gapkopt.rules.draft import Aim, Draft, Family
from gapkopt.rules.limits import limit_families
from gapkopt.rules.translation import Translation

KINDS = ("together", "apart", "limits", "max_agents")

MOST_NAMED = 8


class Rule(NamedTuple):
    """One group, one `Limit`, or `max_agents`."""

    kind: str
    position: int = 0
    key: int | None = None  # of a `Limit`: only this sum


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


def all_rules(instance: Instance) -> list[Rule]:
    """Return every rule of an instance."""
    return [
        Rule(kind, k)
        for kind in rule_kinds(instance)
        for k in range(1 if kind == "max_agents" else len(getattr(instance, kind)))
    ]


def sentence(instance: Instance, clash: Clash) -> str:
    """Word a clash."""
    names = [_name(instance, rule) for rule in clash.rules[:MOST_NAMED]]
    if len(clash.rules) > MOST_NAMED:
        names.append(f"and {len(clash.rules) - MOST_NAMED} more")
    opening = "This rule cannot hold" if len(names) == 1 else "These rules cannot all hold"
    return f"{opening}: {'; '.join(names)}. {clash.reason}"


def _name(instance: Instance, rule: Rule) -> str:
    kind, k, key = rule
    if kind == "max_agents":
        return f"max_agents={instance.max_agents}"
    if kind != "limits":
        return f"jobs {some(getattr(instance, kind)[k])} {kind}"
    terms = instance._terms[k]
    return limit_title(terms.title(k)) + ("" if key is None else f" for {terms.describe(key)}")


def _required(instance: Instance) -> Flags:
    left = instance.unassigned
    return np.ones(len(instance.jobs), bool) if left is None else np.isinf(left)


def evident_clash(translation: Translation) -> Clash | None:
    """Return a clash of `apart` that counting shows, if there is one."""
    instance = translation.instance
    if instance.apart is None:
        return None
    required = _required(instance)
    checks = (
        _torn(translation, instance.apart, required),
        _crowded(instance, instance.apart, required),
    )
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


def unreachable(instance: Instance) -> Clash | None:
    """Return a hard `Limit` that no choice of pairs can meet, in one of its sums or in all."""
    draft = Draft(instance, Aim(factors={}))
    for k, terms in enumerate(instance._terms):
        for sums in limit_families(draft, k, terms):
            if clash := _unreachable_sum(instance, k, sums) or _unreachable_total(
                instance, k, sums
            ):
                return clash
    return None


def _unreachable_sum(instance: Instance, k: int, sums: Family) -> Clash | None:
    if sums.is_by_agent or not (missed := _missed(instance, sums, sums.owner, sums.keys[:, None])):
        return None
    key, fault = int(sums.keys[missed[0]]), missed[1]
    where = f" for {sums.terms.describe(key)}" * (sums.terms.size > 1)
    rule = Rule("limits", k, key if where else None)
    return Clash(
        [rule],
        f"In any assignment the sum of {limit_title(sums.terms.title(k))}{where} is {fault}.",
    )


def _unreachable_total(instance: Instance, k: int, sums: Family) -> Clash | None:
    if not (missed := _missed(instance, sums, 0 * sums.owner, sums.keys[None])):
        return None
    scope = " over all agents" if sums.is_by_agent else " over all groups"
    title = limit_title(sums.terms.title(k))
    return Clash(
        [Rule("limits", k)], f"In any assignment the sum of {title}{scope} is {missed[1]}."
    )


def _missed(instance: Instance, sums: Family, owner: Ints, keys: Array) -> tuple[int, str] | None:
    """Return a row of `keys` whose sums miss their bounds, and how. `owner` is by entry."""
    terms, (low, high) = sums.terms, _reach(instance, sums, owner, len(keys))
    is_soft = terms.cost.at(keys.ravel()) < np.inf

    def total(bound: PerSum, absent: float) -> Any:
        return np.where(is_soft, absent, bound.at(keys.ravel())).reshape(keys.shape).sum(axis=1)

    margin = 1e-9 * (np.abs(low) + np.abs(high))
    for k in np.flatnonzero(low - margin > total(terms.upper, np.inf))[:1]:
        return k, f"at least {show(low[k])}, but may be at most {show(total(terms.most, 0)[k])}"
    for k in np.flatnonzero((high + margin < total(terms.lower, -np.inf)) & (not sums.is_gated))[
        :1
    ]:
        return k, f"at most {show(high[k])}, but must be at least {show(total(terms.least, 0)[k])}"
    return None


def _reach(instance: Instance, sums: Family, owner: Ints, count: int) -> tuple[Array, Array]:
    """Return the least and the most that each owner's weights can add up to."""
    jobs, start = len(instance.jobs), instance.pairs.start
    cells, cell, met = np.unique(
        owner * jobs + instance.pairs.job[sums.pair], return_inverse=True, return_counts=True
    )
    owner, job = np.divmod(cells, max(jobs, 1))
    always_counts = _required(instance)[job] & (met == start[job + 1] - start[job])
    low, high = np.where(always_counts, np.inf, 0), np.where(always_counts, -np.inf, 0)
    np.minimum.at(low, cell, sums.weight)
    np.maximum.at(high, cell, sums.weight)
    return np.bincount(owner, low, count), np.bincount(owner, high, count)
