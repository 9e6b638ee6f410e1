"""Relax a problem to one knapsack for each resource, by pooling the capacities of all agents.

A job that is placed costs at least what its best real agent asks, and weighs the same wherever it
goes. So no solution costs less than leaving all optional jobs out, less the most that those jobs
can gain in the pooled room that the others leave. Charges and rules only add to that.

Agents may differ by a rate for each unit of weight. A price on the room of the cheaper ones then
evens them out: each job pays it, and the price of all their room is given back.
"""

import math
from typing import NamedTuple

import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.problem import Problem
from gapkopt.methods.pooling.sums import tightened
from gapkopt.model.numbers import EXACT_LIMIT
from gapkopt.native.jit import EPSILON, Flags, Floats, Ints

SAMPLE = 256
"""So many pairs are looked at first, which is enough to turn most problems away."""

LIGHTEST = 1e-100
"""Lighter jobs count as weightless, which only lowers the bound and keeps all rates finite."""


class Jobs(NamedTuple):
    """The jobs of a problem, without regard to agents."""

    weight: Floats  # (resources, jobs)
    placed: (
        Floats  # the least cost at a real agent, with the price of its room; inf if it fits none
    )
    left_out: Floats  # inf if it must be placed
    choices: Ints  # the number of real agents that it may use
    price: Floats  # by real agent: of a unit of room; whole, and 0 if there are several resources
    is_even: bool  # each job costs the same at all its real agents, with those prices


class Pool(NamedTuple):
    """One knapsack: no solution costs less than `base` less the most that it can gain."""

    job: Ints  # the items, by falling gain for weight, and lightest first among equals
    gain: Floats  # positive
    weight: Floats  # positive
    room: float  # negative if nothing fits
    capacity: Floats  # by real agent: as much of it as can be filled
    taken: Flags  # the jobs that are in for certain
    base: float
    rounding: float  # the most by which floats can be off in a sum of gains, or in `base`
    whole: bool  # all sums of gains are exact whole numbers


def as_jobs(form: Form) -> Jobs | None:
    """Return the jobs if each weighs the same at every real agent, or else None."""
    problem, agents = form.problem, form.agents
    for pairs in (slice(SAMPLE), slice(None)):
        is_real = problem.agent[pairs] < agents
        if not _is_even(problem, problem.weight[:, pairs], is_real):
            return None
    if not is_real.any():
        return None
    first, last = problem.job_start[:-1], problem.job_start[1:] - 1
    choices, weight = last - first + is_real[last], problem.weight[:, first]
    price, cost = _evening_prices(form, weight[0], choices), problem.cost
    if price.any():
        evened = cost + np.append(price, 0)[problem.agent] * problem.weight[0]
        cost, price = (evened, price) if _is_even(problem, evened, is_real) else (cost, 0 * price)
    placed = np.minimum.reduceat(np.where(is_real, cost, np.inf), first)
    left_out = np.where(is_real[last], np.inf, cost[last])
    return Jobs(weight, placed, left_out, choices, price, _is_even(problem, cost, is_real))


def _is_even(problem: Problem, numbers: Floats, is_real: Flags) -> bool:
    """Say whether each job has one number for all real agents, among the first pairs."""
    job = problem.job[: len(is_real)]
    return not ((numbers[..., 1:] != numbers[..., :-1]) & (job[1:] == job[:-1]) & is_real[1:]).any()


def _evening_prices(form: Form, weight: Floats, choices: Ints) -> Floats:
    """Return what each agent's rate is below that of the last one needed, judging by one job."""
    problem, agents = form.problem, form.agents
    probes = np.flatnonzero((choices == agents) & (weight > 0))
    if not (len(probes) and form.scale.whole and problem.whole.tolist() == [True]):
        return np.zeros(agents)
    cost = problem.cost[problem.job_start[probes[0]] :][:agents]
    rate, capacity = np.rint((cost - cost[0]) / weight[probes[0]]), problem.upper[0, :agents]
    order = np.argsort(rate, kind="stable")
    last = min(np.searchsorted(capacity[order].cumsum(), weight.sum()), agents - 1)
    return np.asarray(np.maximum(rate[order[last]] - rate, 0.0))


def new_pool(form: Form, jobs: Jobs, resource: int) -> Pool:
    """Return the knapsack of one resource."""
    gain = jobs.left_out - jobs.placed
    weight = np.where(jobs.weight[resource] < LIGHTEST, 0, jobs.weight[resource])
    taken = (gain == np.inf) | ((gain > 0) & (weight == 0))
    job = np.flatnonzero((gain > 0) & ~taken)
    job = job[np.lexsort((weight[job], -gain[job] / weight[job]))]
    # A job that gains nothing can be dropped from any solution, unless its room has a price.
    capacity, room = _capacities(form, resource, weight[(gain > 0) | jobs.price.any()])
    costs = np.append(np.where(taken, jobs.placed, jobs.left_out), -jobs.price * capacity)
    size = float(np.abs(costs).sum() + gain[job].sum() + jobs.price.max() * weight.sum())
    whole = form.scale.whole and size < EXACT_LIMIT
    rounding = EPSILON * size * (8 if whole else len(job) + 8)
    base, room = math.fsum(costs.tolist()), room - float(weight[taken].sum())
    return Pool(job, gain[job], weight[job], room, capacity, taken, base, rounding, whole)


def _capacities(form: Form, resource: int, weight: Floats) -> tuple[Floats, float]:
    """Return the most of these weights that each agent can hold, and all, erring upwards."""
    problem, total = form.problem, weight.sum()
    capacity = np.minimum(problem.upper[resource, : form.agents], 2 * total)
    rounding = 4 * EPSILON * (len(weight) + len(capacity)) * total
    if problem.whole[resource] and total < EXACT_LIMIT / 2:
        capacity, rounding = tightened(weight, capacity), 0
    return capacity, float(min(capacity.sum(), total) + rounding)


def cardinality_ceiling(pool: Pool) -> float:
    """Return a limit on the gain, from the most items that fit.

    Whatever fee is taken off each gain, that many fees make up for it. Where gains are weights
    plus a constant, the hard case for a core, that is the best fee; a fitted line finds it.
    """
    if len(pool.job) < 2 or not (spread := pool.weight - pool.weight.mean()).any():
        return math.inf
    with np.errstate(all="ignore"):
        slope = (spread * pool.gain).sum() / (spread * spread).sum()
        fee = pool.gain.mean() - slope * pool.weight.mean()
    if not (slope >= 0 and fee > 0):
        return math.inf
    most = np.searchsorted(np.sort(pool.weight).cumsum(), pool.room, "right")
    gain = pool.gain - fee
    # Any price of weight gives a limit; the best is that of the item at which the room runs out.
    order = np.argsort(-gain / pool.weight)
    edge = order[pool.weight[order].cumsum() > pool.room][:1]
    price = (gain[edge] / pool.weight[edge]).max(initial=0)
    ceiling = fee * most + price * pool.room + np.maximum(gain - price * pool.weight, 0).sum()
    return float(ceiling + 64 * EPSILON * (ceiling + pool.gain.sum()))
