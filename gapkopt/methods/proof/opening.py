"""The knapsack bound when agents may close.

An agent's balance is its opening cost less what its knapsack earns. Those with a negative balance
open, and so must others until there is room for all jobs. Which of the rest stay closed is one
more knapsack, whose room is the capacity that can be spared. A limit on the number of agents is
priced at the balance of the first agent beyond it.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem, copy
from gapkopt.methods.proof.knapsack import Knapsack, grid, pack, probe_items
from gapkopt.methods.proof.lagrange import Ascent, StepRule, next_trial, solve_agent
from gapkopt.native.jit import EPSILON, Flags, Floats, Ints, inline, kernel_without, step

FREE, OPEN, CLOSED = range(3)

EXACT_SPARE = 2000
"""Spare capacity beyond this is rounded, or its table would cost more than all the agents'."""


class Agents(NamedTuple):
    """The choice of agents. All arrays but the last have an entry for each agent."""

    status: Ints
    opening: Floats
    room: Floats  # the hard capacity in the first resource
    dearest: Floats  # for each limit: the highest price
    capacity: Floats  # in the resource that is scarcest
    demand: float  # of all jobs, in that resource
    most: int  # the agents that may be open
    has_knapsacks: bool  # or else prices alone stand for the capacities
    balance: Floats
    is_open: Flags
    usage: Floats  # the average of `is_open`
    if_open: Floats  # how far opening the agent raises the bound
    if_closed: Floats
    spare: Knapsack


@inline
def _count_price(agents: Agents) -> float:
    """Return the least price on opening at which no more agents want to than may."""
    places = agents.most
    for status in agents.status:
        places -= status == OPEN
    price = 0.0
    for agent, balance in enumerate(agents.balance):
        if agents.status[agent] == FREE and -balance > price:
            ahead = 0
            for other in range(len(agents.status)):
                ahead += (agents.status[other] == FREE) & (agents.balance[other] <= balance)
            price = -balance if ahead > places else price
    return price if places >= 0 else np.inf


@step
def _list_closable(agents: Agents, price: float) -> tuple[int, int]:
    """List the free agents that would rather close; return their number and the spare cells."""
    spare, count, room = agents.spare, 0, -agents.demand
    for agent, status in enumerate(agents.status):
        agents.is_open[agent] = status != CLOSED
        room += agents.capacity[agent] * (status != CLOSED)
        spare.pair[count], spare.profit[count] = agent, agents.balance[agent] + price
        count += (status == FREE) & (spare.profit[count] >= 0)
    if room < 0:
        return 0, -1
    scale, cells = grid(room, room <= EXACT_SPARE and room == int(room) and room > 16, count)
    for k in range(count):
        size = agents.capacity[spare.pair[k]] * scale
        spare.size[k] = int(min(size if scale == 1 else size * (1 - 1e-14), cells + 1))
    return count, cells


@inline
def _choose_open(agents: Agents) -> tuple[float, float]:
    """Mark the open agents; return what they add to the bound, and the price on opening."""
    price = _count_price(agents) if agents.most < len(agents.status) else 0.0
    count, cells = _list_closable(agents, price)
    if cells < 0 or price == np.inf:
        return np.inf, 0.0
    pack(agents.spare, count, cells)
    for k in range(count):
        agents.is_open[agents.spare.pair[k]] = not agents.spare.taken[k]
    total = -price * agents.most
    for agent, is_open in enumerate(agents.is_open):
        total += (agents.balance[agent] + price) * is_open
    return total, price


@step
def _earn_by_knapsacks(
    problem: Problem, agents: Agents, ascent: Ascent, stop: Flags
) -> tuple[int, float, int]:
    """Take the earnings off the balances; return the pairs taken, the terms' size and the work."""
    taken, size, work = 0, 0.0, 0
    for agent, room in enumerate(agents.room):
        if agents.status[agent] != CLOSED and not stop[0]:
            earned, terms, taken, spent = solve_agent(problem, ascent, None, agent, room, taken)
            agents.balance[agent] -= earned
            size += terms
            work += spent
    return taken, size, work


@step
def _earn_at_prices(problem: Problem, agents: Agents, ascent: Ascent) -> tuple[int, float, int]:
    """Do the same with every limit priced, in one pass over the pairs."""
    jobs, (resources, count) = len(problem.job_start) - 1, problem.upper.shape
    price, load = ascent.trial[jobs:], ascent.gradient[jobs:]
    load[:] = 0
    taken, size = 0, 0.0
    for pair in range(len(problem.cost)):
        agent, profit = problem.agent[pair], ascent.trial[problem.job[pair]] - problem.cost[pair]
        for r in range(resources):
            profit -= price[np.uint64(r * count) + agent] * problem.weight[r, pair]
        if profit > 0:
            ascent.chosen[taken] = pair
            taken += 1
            agents.balance[agent] -= profit
            size += profit
            for r in range(resources):
                load[np.uint64(r * count) + agent] += problem.weight[r, pair]
    for k in range(len(price)):
        r, agent = divmod(k, count)
        low, high = problem.lower[r, agent], problem.upper[r, agent]
        limit = high if price[k] > 0 else low if price[k] < 0 else min(max(load[k], low), high)
        agents.balance[agent] -= price[k] * limit
        size += abs(price[k]) * max(limit, load[k])
        load[k] -= limit
    return taken, size, (1 + resources) * len(problem.cost) + 10 * taken


@step
def _relax(
    problem: Problem, agents: Agents, ascent: Ascent, stop: Flags
) -> tuple[float, float, int]:
    """Let the agents earn, and choose among them; return the bound, the price and the work."""
    jobs, count = len(problem.job_start) - 1, len(agents.status)
    copy(agents.balance, agents.opening)
    if agents.has_knapsacks:
        taken, size, work = _earn_by_knapsacks(problem, agents, ascent, stop)
    else:
        taken, size, work = _earn_at_prices(problem, agents, ascent)
    bound, price = _choose_open(agents)
    for job in range(jobs):
        bound += ascent.trial[job]
        size += abs(ascent.trial[job])
        ascent.gradient[job] = 1
    for pair in ascent.chosen[:taken]:
        ascent.gradient[problem.job[pair]] -= agents.is_open[problem.agent[pair]]
    for k in range(problem.upper.size):
        ascent.gradient[jobs + k] *= agents.is_open[k % count]
        size += agents.opening[k % count] + price
    rounding = size * EPSILON * (8 + 2 * jobs + 2 * problem.upper.size)
    return -np.inf if stop[0] else bound - rounding, price, work + 8 * jobs + 200 * count


@inline
def _probe(agents: Agents, price: float) -> None:
    """Fill in how far forcing each free agent open or closed raises the latest bound."""
    for agent, balance in enumerate(agents.balance):
        agents.if_open[agent], agents.if_closed[agent] = 0.0, max(-balance - price, 0.0)
    count, cells = _list_closable(agents, price)
    probe_items(agents.spare, count, cells, agents.if_closed, agents.if_open)


@kernel_without("ascent.packer")
def ascend_agents(
    problem: Problem, agents: Agents, ascent: Ascent, rule: StepRule, target: float, stop: Flags
) -> tuple[float, float, int]:
    """Raise the bound from `ascent.best`, and probe the agents there.

    Return the bound, the rise to go on with, and the work.
    """
    jobs, size = len(problem.job_start) - 1, len(ascent.best)
    copy(ascent.trial, ascent.best)
    ascent.direction[:] = 0
    best, rise, work = -np.inf, rule.rise, 0
    for turn in range(rule.steps):
        bound, price, spent = _relax(problem, agents, ascent, stop)
        work += spent
        rise *= rule.grow if bound > best else rule.shrink
        if bound > best:
            best = bound
            copy(ascent.best, ascent.trial)
        keep = min(rule.memory, turn / (turn + 1))
        for agent, is_open in enumerate(agents.is_open):
            agents.usage[agent] = keep * agents.usage[agent] + (1 - keep) * is_open
        if best > target or stop[0] or not next_trial(ascent, jobs, size, keep, rise):
            break
        for k, dearest in enumerate(agents.dearest):
            ascent.trial[jobs + k] = min(ascent.trial[jobs + k], dearest)
    if best <= target and not stop[0]:
        copy(ascent.trial, ascent.best)
        _, price, spent = _relax(problem, agents, ascent, stop)
        _probe(agents, price)
        work += spent
    return best, rise, work
