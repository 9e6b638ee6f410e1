"""Check `why_not` and `alternatives` against every plan of a tiny case."""

import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from benchmarks import agreement, brute_force, ours
from benchmarks.brute_force import Plans
from benchmarks.problem import Case

ALTERNATIVES = 3


def _best(plans: Plans) -> Plans:
    """Return the plans that tie with a best one."""
    return plans.among(plans.no_worse_above(plans.costs[plans.best()], plans.costs.shape[1]))


def _why_not(case: Case, plans: Plans, job: int, agent: int, options: Any) -> str | None:
    """Ask of a best plan why a job is not with an agent, and return what is false, if anything."""
    gapkopt, instance, today = ours.library(), ours.build(case), plans.best()
    plan, labels = plans.agent_of[today], (instance.jobs[job], instance.agents[agent])
    found = gapkopt.why_not(gapkopt.Assignment(instance, plan), *labels, **options)
    asked = f"why_not(Assignment(instance, {plan.tolist()}), *{labels}) is {found!r}"
    pinned = plans.among(plans.agent_of[:, job] == agent)
    if found.possible != bool(len(pinned.costs)):
        return f"{asked}, but {len(pinned.costs)} plans have that pair"
    if not found.possible:
        return None
    changed, best = plan.copy(), _best(pinned)
    for label, _, to in found.changes:
        changed[instance.jobs.index(label)] = -1 if to is None else instance.agents.index(to)
    own, moves = brute_force.judged(case, changed[None]), (best.agent_of != plan).sum(axis=1)
    leeway = agreement.TOLERANCE * np.maximum(best.sizes[0], plans.sizes[today])
    rival = f"{best.agent_of[moves.argmin()].tolist()}"
    if changed[job] != agent or not len(own.costs):
        return f"{asked}, but its changes break a rule or lack that pair"
    # Where a higher level ties within the tolerance, a lower one may gain.
    losses = (own.costs[0] - best.costs[0])[np.abs(own.costs[0] - best.costs[0]) > leeway]
    if losses[0] > 0 if len(losses) else len(found.changes) > moves.min():
        return f"{asked}, but {rival} is better or nearer"
    cost = best.costs[0, 0] - plans.costs[today, 0]
    if len(leeway) == 1 and max(abs(found.cost - cost), abs(found.bound - cost)) > leeway[0]:
        return f"{asked}, but {rival} costs {cost} more"
    return None


def _alternatives(case: Case, plans: Plans, differ: int, options: Any) -> str | None:
    """Each must be the best of the plans that are far enough from those before it."""
    results = ours.library().alternatives(ours.build(case), ALTERNATIVES, differ=differ, **options)
    asked = f"alternatives(instance, {ALTERNATIVES}, differ={differ})"
    for k, result in enumerate(results):
        if fault := agreement.fault(case, result, plans):
            return f"{asked}[{k}] is {result!r}, but {fault}"
        if agreement.lacks_digits(result):
            return agreement.UNPROVEN
        if result.status != "optimal":
            return f"{asked}[{k}] is {result!r}, but must finish"
        distances = (plans.agent_of != result.assignment.agent_of).sum(axis=1)
        if distances.all():
            return f"{asked}[{k}] is too near to an earlier one"
        plans = plans.among(distances >= differ)
    if len(results) < ALTERNATIVES and len(plans.costs):
        return f"{asked} has {len(results)}, but {plans.agent_of[0].tolist()} is another"
    return None


def verdict(case: Case, options: Mapping[str, Any]) -> str:
    """Return "wrong: ..." if brute force refutes an answer to one of the two questions."""
    plans, random = (
        brute_force.feasible(case),
        np.random.default_rng(zlib.crc32(case.name.encode())),
    )
    try:
        agent, job = random.integers(ours.build(case).shape).tolist()
        fault = _alternatives(case, plans, int(random.integers(1, 4)), options)
        if len(plans.costs):
            fault = fault or _why_not(case, plans, job, agent, options)
    except Exception as error:  # One seed's failure must not hide those of the others.
        fault = f"it raises {error!r}"
    if fault == agreement.UNPROVEN:
        return fault
    if fault:
        return f"wrong: {case.name}: {fault}"
    return "same answers" if len(plans.costs) else "both infeasible"
