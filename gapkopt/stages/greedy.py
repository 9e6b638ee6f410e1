"""The paper's rules for `reduce` and `assign`, which look at one job at a time."""

import math

import numpy as np

from gapkopt.model.assignment import UNASSIGNED
from gapkopt.model.instance import Instance
from gapkopt.model.value import Array
from gapkopt.rules.draft import Aim
from gapkopt.rules.translation import OBJECTIVE, drafted
from gapkopt.stages.choice import best_pairs, most_voted
from gapkopt.stages.cut import find_pairs, placeable

BLENDED_LEVELS, FINEST_STEP = 3, 1e-3
"""So many levels fit in one cost, if each moves by at least this share of its range."""


class GroupAdder:
    """Adds numbers over each `together` group, so that its jobs all choose alike."""

    def __init__(self, instance: Instance) -> None:
        pairs = instance.pairs
        self.job_of, self.place = np.arange(len(instance.jobs)), None
        self.is_common = np.ones(len(pairs), bool)
        """Marks the pairs whose agent may take the whole group."""
        if instance.together is not None:
            translation = placeable(instance._with(apart=None, limits=(), goals=()))
            self.job_of = translation.job_of
            self.place = find_pairs(translation, pairs.agent, pairs.job) + 1
            self.is_common = self.place > 0

    def of_pairs(self, numbers: Array) -> Array:
        """Return for each pair the total of its group at its agent."""
        return numbers if self.place is None else np.bincount(self.place, numbers)[self.place]

    def of_jobs(self, numbers: Array) -> Array:
        """Return for each job the total of its group."""
        return np.bincount(self.job_of, numbers)[self.job_of]


def light_pairs(instance: Instance) -> Array:
    """Mark the pairs that the paper shortlists."""
    pairs, totals = instance.pairs, GroupAdder(instance)
    parts = max(2, (totals.job_of.max(initial=0) + 1) // len(instance.agents) - 1)
    light = totals.is_common.copy()
    for weights, capacities in zip(pairs.weights, np.atleast_2d(instance.capacities), strict=True):
        light &= totals.of_pairs(weights) < (capacities / parts)[pairs.agent]
    is_bare = np.bincount(pairs.job[light], minlength=len(instance.jobs)) == 0
    if is_bare.any():
        keys = map(totals.of_pairs, (*level_costs(instance).values(), _bulk(instance)))
        light[best_pairs(pairs.start, totals.is_common & is_bare[pairs.job], *keys)] = True
    return light


def best_agents(instance: Instance, *, by_ratio: bool) -> Array:
    """Return each job's best agent among its candidates, level by level."""
    pairs, totals = instance.pairs, GroupAdder(instance)
    costs = {p: totals.of_pairs(cost) for p, cost in level_costs(instance).items()}
    weights = totals.of_pairs(_bulk(instance))
    keys = [*costs.values(), weights]
    if by_ratio:
        keys = [*(_ratios(cost, weights) for cost in costs.values()), weights, *costs.values()]
    votes = totals.of_pairs(candidate_pairs(instance)) * totals.is_common
    chosen = best_pairs(pairs.start, most_voted(pairs.start, votes) & totals.is_common, *keys)
    if instance.unassigned is not None:
        sign = 1 if instance.sense == "min" else -1
        left, loses = totals.of_jobs(sign * instance.unassigned)[pairs.job[chosen]], np.False_
        for priority, cost in reversed(costs.items()):
            own, out = cost[chosen], 0 if priority else left
            loses = (own > out) | ((own == out) & loses)
        chosen = chosen[~loses | np.isinf(left)]
    agent_of = np.full(len(instance.jobs), UNASSIGNED)
    agent_of[pairs.job[chosen]] = pairs.agent[chosen]
    return agent_of


def candidate_pairs(instance: Instance) -> Array:
    """Mark the shortlisted pairs, and all those of a job that has none."""
    if instance._shortlist is None:
        return np.ones(len(instance.pairs), dtype=bool)
    return most_voted(instance.pairs.start, instance._shortlist)


def level_costs(instance: Instance) -> dict[int, Array]:
    """Return the pairs' costs at level 0 and at each level that has a plain sum, highest first."""
    values = {0: instance.pairs.values}
    if sums := [goal for goal in instance.goals if goal._measure == "sum" and goal.cost]:
        bare = instance._with(goals=sums, limits=(), together=None)
        drafts = {p: drafted(bare, Aim(factors={p: 1})) for p in bare._priorities}
        values = {p: np.asarray(draft.values, np.float64) for p, draft in drafts.items()}
    return {p: x if instance.sense == "min" else -x for p, x in values.items()}


def blended(instance: Instance) -> Aim:
    """Return an aim in which a step in one of those levels outweighs a job in the next."""
    if len(instance._priorities) == 1:
        return OBJECTIVE
    factors, below = {}, 0.0
    for priority, cost in reversed(list(level_costs(instance).items())[:BLENDED_LEVELS]):
        size = np.abs(cost, dtype=np.float64)
        swing = min(float(size.max(initial=0)), 1e50)
        step = max(size.min(initial=swing, where=size > 0), FINEST_STEP * swing, 1e-50)
        factors[priority] = 2 ** math.ceil(math.log2(max(4 * below / step if swing else 1, 1)))
        below = max(below, factors[priority] * swing)
    return Aim(factors=factors)


def _bulk(instance: Instance) -> Array:
    """Return one weight for each pair; several resources count by their share of all weight."""
    weights = instance.pairs.weights
    if len(weights) == 1:
        return np.asarray(weights[0])
    totals = weights.sum(axis=1, keepdims=True, dtype=np.float64)
    return np.asarray((weights / np.where(totals > 0, totals, 1)).sum(axis=0))


def _ratios(costs: Array, weights: Array) -> Array:
    """Scale a gain down by weight and a loss up, so that lighter is better for either sign."""
    with np.errstate(all="ignore"):
        return np.where(costs < 0, costs / weights, costs * weights.astype(np.float64))
