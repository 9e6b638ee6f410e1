"""Find a reason, in the instance's own labels, why nothing fits. Each reason is a proof."""

import numpy as np

from gapkopt.diagnosis.rule_checks import evident_clash, limit_title, rule_kinds
from gapkopt.form.resources import as_band
from gapkopt.form.rows import split_limits
from gapkopt.form.translation import Translation
from gapkopt.model.instance import Instance, features
from gapkopt.model.labels import Labels, some
from gapkopt.model.limits import Band, bands
from gapkopt.model.numbers import show
from gapkopt.model.pairs import per_job
from gapkopt.model.rules import limit_rows
from gapkopt.native.jit import Flags, Floats, Ints


def at_a_glance(translation: Translation) -> str | None:
    """Return a reason that needs neither prices nor a search, if there is one."""
    if clash := evident_clash(translation):
        return clash.reason
    return _unplaceable_job(translation) or _too_few_agents(translation)


def _all_bands(instance: Instance) -> list[Band]:
    """Return a band for each resource of the problem; a `Limit` at each agent may be one."""
    found = bands(instance)
    for limit in split_limits(limit_rows(instance))[0]:
        title = limit_title(limit.name)
        found.append(as_band(limit, len(instance.pairs))._replace(names=(title, title)))
    return found


def _unit(band: Band, instance: Instance) -> str:
    is_limit = band.names[0] == band.names[1]
    return "" if is_limit else band.unit(instance)


def _is_hard(band: Band) -> Flags:
    """Mark the agents whose upper limit may not be passed."""
    return np.ones(len(band.upper), bool) if band.overload is None else np.isinf(band.overload)


def _unplaceable_job(translation: Translation) -> str | None:
    """Name a job that has no pair, if there is one."""
    counts = np.diff(translation.problem.job_start)
    if counts.all():
        return None
    instance, parts = translation.instance, np.flatnonzero(translation.job_of == counts.argmin())
    if len(parts) > 1:
        jobs = _named("job", instance.jobs, parts)
        return f"The {jobs} must be together, but no agent can take them all."
    j = int(parts[0])
    job, pairs = instance.jobs[j], slice(*instance.pairs.start[j : j + 2])
    agent = instance.pairs.agent[pairs]
    if not len(agent):
        return f"Job {job!r} must be placed but is allowed at no agent."
    blocks = []
    for band in _all_bands(instance):
        weights = band.weights[pairs]
        if (over := np.flatnonzero((weights > band.most[agent]) & _is_hard(band)[agent])).size:
            k = over[(weights - band.most[agent])[over].argmin()]
            blocks.append(
                f"agent {instance.agents[agent[k]]!r} would have {show(weights[k])}"
                f"{_unit(band, instance)} but has {show(band.upper[agent[k]])} in {band.names[1]}"
            )
    return f"Job {job!r} fits at no agent: at best, {'; '.join(blocks)}."


def _too_few_agents(translation: Translation) -> str | None:
    """Say so if the largest agents that `max_agents` allows cannot hold the jobs."""
    instance, most = translation.instance, translation.instance.max_agents
    if most is None or most >= len(instance.agents):
        return None
    problem = translation.problem
    lightest = [per_job(np.minimum, row, problem.job_start).sum() for row in problem.weight]
    needs = translation.weight_units * lightest
    for band, need in zip(_all_bands(instance), needs, strict=True):
        room = np.where(_is_hard(band), band.most, np.inf)
        largest = np.argsort(-room, kind="stable")[:most]
        if need > room[largest].sum() * (1 + 1e-9):
            holders = "largest agent holds" if most == 1 else f"{most} largest agents hold"
            return (
                f"The jobs need at least {show(need)}"
                f"{_unit(band, instance).replace('jobs', 'places')}, but max_agents is {most} and "
                f"the {holders} {show(band.upper[largest].sum())} in {band.names[1]}."
            )
    return None


def shortage(translation: Translation, price: Floats) -> str | None:
    """Name a group of agents that cannot meet its limits, trying the highest prices first."""
    for r, band in enumerate(_all_bands(translation.instance)):
        if reason := _overfull(translation, band, r, np.argsort(-price[r], kind="stable")):
            return reason
        if translation.problem.lower[r].any():
            order = np.lexsort((band.lower == 0, price[r, : len(band.lower)]))
            if reason := _underfull(translation, band, r, order):
                return reason
    return None


def exhaustion(translation: Translation, price: Floats | None) -> str:
    """Say that the prices, if given, or else a complete search, showed that nothing fits."""
    instance, faults = translation.instance, []
    # Rules have prices of their own, or remove pairs: then the agents' prices are only a part.
    blame = None if features(instance) else price
    for r, band in enumerate(bands(instance)):
        binding = band.lower > 0, np.isfinite(band.upper) & _is_hard(band)
        for name, active, sign in zip(band.names, binding, (-1, 1), strict=True):
            if blame is not None:
                active &= sign * blame[r, : len(active)] > 0
            if active.any():
                fault = name + ("" if band.resource is None else band.unit(instance))
                if blame is not None:
                    fault += f" at {_named('agent', instance.agents, np.flatnonzero(active))}"
                is_waived = sign < 0 and instance.opening_costs is not None
                faults.append(fault + " (at the agents that have jobs)" * is_waived)
    listed = " and ".join(faults + ["the rules"] * bool(rule_kinds(instance)))
    if price is None:
        return f"The search was complete: no assignment keeps within {listed}."
    return f"Even jobs split between agents cannot keep within {listed}."


def _named(kind: str, labels: Labels, indices: Ints) -> str:
    return f"{kind}{'s' * (len(indices) != 1)} {some([labels[k] for k in np.sort(indices)])}"


def _overfull(translation: Translation, band: Band, r: int, order: Ints) -> str | None:
    """Look for leading agents of `order` whose captive jobs need more than they hold."""
    problem, instance = translation.problem, translation.instance
    order = order[order < len(instance.agents)]
    order = order[_is_hard(band)[order]]
    rank = np.full(problem.upper.shape[1], len(order), dtype=np.int32)
    rank[order] = np.arange(len(order))
    last = per_job(np.maximum, rank[problem.agent], problem.job_start).astype(np.int64)
    lightest = per_job(np.minimum, problem.weight[r], problem.job_start)
    need = np.bincount(last, lightest, len(order) + 1)[:-1].cumsum()
    short = np.flatnonzero(need > problem.upper[r, order].cumsum() * _caution(translation, r))
    if not short.size:
        return None
    agents, jobs = order[: short[0] + 1], np.flatnonzero(last[translation.job_of] <= short[0])
    held = band.upper[agents].sum()
    usable = problem.upper[r, agents].sum() * translation.weight_units[r]
    needed = need[short[0]] * translation.weight_units[r]
    return (
        f"The {_named('job', instance.jobs, jobs)} need at least {show(needed)}"
        f"{_unit(band, instance).replace('jobs', 'places')}, but the "
        f"{_named('agent', instance.agents, agents)} that they may use hold {show(held)} in "
        f"{band.names[1]}"
        + (f", of which {show(usable)} can be filled." if held >= needed else ".")
    )


def _underfull(translation: Translation, band: Band, r: int, order: Ints) -> str | None:
    """Look for one agent, or leading agents of `order`, that need more than their jobs bring."""
    problem, instance = translation.problem, translation.instance
    lower, caution = problem.lower[r], _caution(translation, r)
    alone = np.bincount(problem.agent, problem.weight[r], len(lower))
    if (short := np.flatnonzero(alone * caution < lower)).size:
        agents, supply = short[:1], alone[short[0]]
    else:
        rank = np.full(len(lower), len(order), dtype=np.int32)
        rank[order] = np.arange(len(order))
        first = per_job(np.minimum, rank[problem.agent], problem.job_start).astype(np.int64)
        heaviest = per_job(np.maximum, problem.weight[r], problem.job_start)
        supplies = np.bincount(first, heaviest, len(order) + 1)[:-1].cumsum()
        if not (short := np.flatnonzero(supplies * caution < lower[order].cumsum())).size:
            return None
        agents, supply = order[: short[0] + 1], supplies[short[0]]
    return (
        f"The {_named('agent', instance.agents, agents)} must get {show(band.lower[agents].sum())}"
        f"{_unit(band, instance)} by {band.names[0]}, but the jobs that fit there bring at "
        f"most {show(supply * translation.weight_units[r])}."
    )


def _caution(translation: Translation, r: int) -> float:
    """Return the factor by which float sums must differ to be surely different."""
    return (
        1.0 if translation.problem.whole[r] else 1 + 2.0**-51 * len(translation.problem.job_start)
    )
