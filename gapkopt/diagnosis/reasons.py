"""Say why nothing fits, in the instance's own labels. Each reason is a proof."""

import numpy as np

from gapkopt.diagnosis.rule_checks import evident_clash, limit_title, rule_kinds
from gapkopt.form.shortage import Shortage, find_shortage
from gapkopt.model.checker import unit
from gapkopt.model.instance import Instance, features
from gapkopt.model.labels import Labels, some
from gapkopt.model.numbers import show
from gapkopt.model.pairs import per_job
from gapkopt.model.terms import Terms
from gapkopt.model.value import Array
from gapkopt.native.jit import Floats2, Ints
from gapkopt.rules.translation import Translation


def at_a_glance(translation: Translation) -> str | None:
    """Return a reason that only the instance shows at once, if there is one."""
    if clash := evident_clash(translation):
        return clash.reason
    return _too_few_agents(translation)


def why_infeasible(translation: Translation, blame: Floats2 | None) -> str:
    """Word a proof that nothing fits. `blame` is the prices that gave it, if any did."""
    form = translation.form
    if not np.diff(form.problem.job_start).all():
        return _unplaceable_job(translation)
    for price in (np.zeros_like(form.problem.upper), blame):
        if price is not None and (found := find_shortage(form, price)):
            return (_underfull if found.captive is None else _overfull)(translation, found)
    return _exhaustion(translation, blame)


def _names(instance: Instance, terms: Terms) -> tuple[str, str]:
    """Return what a reason calls the lower and the upper side of some sums."""
    position = next((k for k, own in enumerate(instance._terms) if own is terms), None)
    return terms.arguments if position is None else (limit_title(terms.title(position)),) * 2


def _unit(instance: Instance, terms: Terms) -> str:
    return "" if terms.arguments[0] == terms.arguments[1] else unit(instance, terms)


def _hard_most(terms: Terms, sums: Array) -> Array:
    return np.where(terms.cost.at(sums) == np.inf, terms.most.at(sums), np.inf)


def _named(kind: str, labels: Labels, indices: Ints) -> str:
    return f"{kind}{'s' * (len(indices) != 1)} {some([labels[k] for k in np.sort(indices)])}"


def _unplaceable_job(translation: Translation) -> str:
    """Name a job that has no pair."""
    instance, bare = translation.instance, np.diff(translation.form.problem.job_start).argmin()
    parts = np.flatnonzero(translation.job_of == bare)
    if len(parts) > 1:
        jobs = _named("job", instance.jobs, parts)
        return f"The {jobs} must be together, but no agent can take them all."
    j = int(parts[0])
    job, pairs = instance.jobs[j], np.arange(*instance.pairs.start[j : j + 2])
    agent = instance.pairs.agent[pairs]
    if not len(agent):
        return f"Job {job!r} must be placed but is allowed at no agent."
    blocks = []
    for terms in instance._load_terms + instance._terms:
        sums = terms.sums_of(agent, np.full(len(agent), j))
        weights = terms.weights_of(agent, np.full(len(agent), j), pairs)
        excess = np.where(sums < 0, 0, weights - _hard_most(terms, np.maximum(sums, 0)))
        if (over := np.flatnonzero(excess > 0)).size:
            k = over[excess[over].argmin()]
            blocks.append(
                f"{terms.describe(sums[k])} would have {show(weights[k])}{_unit(instance, terms)} "
                f"but has {show(terms.most.at(sums[[k]])[0])} in {_names(instance, terms)[1]}"
            )
    cause = f"at best, {'; '.join(blocks)}" if blocks else "each would break a limit"
    return f"Job {job!r} fits at no agent: {cause}."


def _too_few_agents(translation: Translation) -> str | None:
    """Say so if the largest agents that `max_agents` allows cannot hold the jobs."""
    instance, most = translation.instance, translation.instance.max_agents
    if most is None or most >= len(instance.agents):
        return None
    problem = translation.form.problem
    for r, family in enumerate(translation.resources):
        need = (
            translation.weight_units[r]
            * per_job(np.minimum, problem.weight[r], problem.job_start).sum()
        )
        largest = np.argsort(-np.asarray(family.upper), kind="stable")[:most]
        if need > np.asarray(family.upper)[largest].sum() * (1 + 1e-9):
            terms, holders = (
                family.terms,
                "largest agent holds" if most == 1 else f"{most} largest agents hold",
            )
            return (
                f"The jobs need at least {show(need)}"
                f"{_unit(instance, terms).replace('jobs', 'places')}, "
                f"but max_agents is {most} and the {holders} {show(terms.most.at(largest).sum())} "
                f"in {_names(instance, terms)[1]}."
            )
    return None


def _weighing_jobs(translation: Translation, r: int, agents: Ints, captive: Array) -> Ints:
    """Return the jobs that add to the need of the form's `captive` jobs for a resource."""
    problem, pairs = translation.form.problem, translation.instance.pairs
    is_needy = captive & (per_job(np.minimum, problem.weight[r], problem.job_start) > 0)
    weighs = (translation.resources[r].weight > 0) & np.isin(pairs.agent, agents)
    return np.unique(pairs.job[weighs & is_needy[translation.job_of[pairs.job]]])


def _overfull(translation: Translation, found: Shortage) -> str:
    instance, (r, agents, amount, captive) = translation.instance, found
    terms, weight_unit = translation.resources[r].terms, translation.weight_units[r]
    jobs = _weighing_jobs(translation, r, agents, np.asarray(captive))
    held, needed = _hard_most(terms, agents).sum(), amount * weight_unit
    usable = translation.form.problem.upper[r, agents].sum() * weight_unit
    room = f"hold {show(held)} in {_names(instance, terms)[1]}"
    if held >= needed:
        room = (
            f"{room}, of which {show(usable)} can be filled"
            if held < np.inf
            else f"can take {show(usable)}"
        )
    return (
        f"The {_named('job', instance.jobs, jobs)} need at least {show(needed)}"
        f"{_unit(instance, terms).replace('jobs', 'places')}, but the "
        f"{_named('agent', instance.agents, agents)} that they may use {room}."
    )


def _underfull(translation: Translation, found: Shortage) -> str:
    instance, (r, agents, amount, _) = translation.instance, found
    terms, weight_unit = translation.resources[r].terms, translation.weight_units[r]
    least, source = np.maximum(terms.least.at(agents), 0).sum(), _names(instance, terms)[0]
    if least <= amount * weight_unit:
        least, source = (
            translation.form.problem.lower[r, agents].sum() * weight_unit,
            "their limits",
        )
    return (
        f"The {_named('agent', instance.agents, agents)} must get {show(least)}"
        f"{_unit(instance, terms)} by {source}, but the jobs that fit there bring at "
        f"most {show(amount * weight_unit)}."
    )


def _exhaustion(translation: Translation, price: Floats2 | None) -> str:
    """Say that the prices, if given, or else a complete search, showed that nothing fits."""
    instance, faults = translation.instance, []
    # Rules have prices of their own, or remove pairs: then the agents' prices are only a part.
    blame, agents = None if features(instance) else price, np.arange(len(instance.agents))
    for r, terms in enumerate(family.terms for family in translation.resources):
        if terms.arguments[0] == terms.arguments[1]:
            continue
        binding = terms.least.at(agents) > 0, _hard_most(terms, agents) < np.inf
        for name, active, sign in zip(terms.arguments, binding, (-1, 1), strict=True):
            if blame is not None:
                active &= sign * blame[r, agents] > 0
            if active.any():
                fault = name + ("" if terms.resource is None else unit(instance, terms))
                if blame is not None:
                    fault += f" at {_named('agent', instance.agents, np.flatnonzero(active))}"
                is_waived = sign < 0 and instance.opening_costs is not None
                faults.append(fault + " (at the agents that have jobs)" * is_waived)
    listed = " and ".join(faults + ["the rules"] * bool(rule_kinds(instance)))
    if price is None:
        return f"The search was complete: no assignment keeps within {listed}."
    return f"Even jobs split between agents cannot keep within {listed}."
