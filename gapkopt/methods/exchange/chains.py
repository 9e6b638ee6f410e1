"""Ejection chains by shortest paths: long k-opt exchanges on a shortlist, to repair and improve.

A job leaves its agent and takes the place of another job, which takes the place of a third, until
one goes to the first agent or finds room. No agent is visited twice, so a chain's cost is a sum
over its links. Costs are measured as waste: reduced costs, priced slack, and penalties for broken
limits. Waste is never negative, so a chain is dropped once it has spent what the first agent can
gain, and only the cheapest way to eject each job is followed.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import NO_PAIR, Problem, excess, is_violated, move, pairs_of, sum_loads
from gapkopt.native.jit import Flags, Floats, Floats2, Int, Ints, inline, kernel, step

LINKS = 4096
"""The most partial chains followed from one job."""


class WasteRates(NamedTuple):
    """What counts as waste."""

    reduced: Floats
    price: Floats2
    fixed: float  # for a broken limit
    per_unit: Floats2  # and for each unit of its excess
    least_gain: float


class Chains(NamedTuple):
    """A solution, and the partial chains from one job, each as its last link."""

    pair_of: Ints
    load: Floats2
    waste: Floats  # for each agent
    held: Ints  # each agent's pairs in use, from its `agent_start` on
    holds: Ints  # how many they are
    cheapest: Floats  # for each job: the least cost at which it was ejected
    vacated: Ints  # for each link: the pair of the job ejected
    taken: Ints  # the pair that pushed it out
    parent: Ints
    cost: Floats


@inline
def _waste(
    problem: Problem, penalties: WasteRates, load: Floats, agent: Int, come: Int, go: Int
) -> float:
    """Return an agent's waste with the pair `come` and without the pair `go`; either may be -1."""
    total = 0.0
    for r in range(len(load)):
        new = load[r, agent] + (problem.weight[r, come] if come >= 0 else 0.0)
        new -= problem.weight[r, go] if go >= 0 else 0.0
        price, amount = penalties.price[r, agent], excess(problem, r, agent, new)
        if amount > 0:
            total += penalties.fixed + amount * penalties.per_unit[r, agent]
        else:
            limits = problem.upper if price > 0 else problem.lower
            total += price * (limits[r, agent] - new)
    return total


@step
def _refresh(problem: Problem, penalties: WasteRates, chains: Chains, agent: Int) -> None:
    count, held = 0, chains.held[problem.agent_start[agent] :]
    for pair in pairs_of(problem, agent):
        held[count] = pair
        count += chains.pair_of[problem.job[pair]] == pair
    chains.holds[agent] = count
    chains.waste[agent] = _waste(problem, penalties, chains.load, agent, NO_PAIR, NO_PAIR)


@inline
def _visits(problem: Problem, chains: Chains, link: Int, agent: Int) -> bool:
    while link >= 0 and problem.agent[chains.vacated[link]] != agent:
        link = chains.parent[link]
    return bool(link >= 0)


@step
def _search(
    problem: Problem, penalties: WasteRates, chains: Chains, first: int
) -> tuple[Int, Int, Int]:
    """Find a gainful chain that vacates the pair `first`: its last link and pair, and the work."""
    home, load, reduced = np.int64(problem.agent[first]), chains.load, penalties.reduced
    opened = _waste(problem, penalties, load, home, NO_PAIR, first)
    chains.vacated[0], chains.parent[0] = first, -1
    chains.cost[0] = -reduced[first] - chains.waste[home]
    best, best_link, best_pair = -penalties.least_gain, NO_PAIR, NO_PAIR
    work = 0
    link: Int = np.int64(0)
    links: Int = np.int64(1)
    while link < links:
        vacated, spent = chains.vacated[link], chains.cost[link]
        job = problem.job[vacated]
        is_live = spent < best and spent <= chains.cheapest[job]
        end = problem.job_start[job + 1] if is_live else 0
        for pair in range(problem.job_start[job], end):
            agent, cost = np.int64(problem.agent[pair]), spent + reduced[pair]
            if cost >= best or pair == vacated:
                continue
            if agent == home:
                total = cost + _waste(problem, penalties, load, home, pair, first)
            elif _visits(problem, chains, link, agent):
                continue
            else:
                cost -= chains.waste[agent]
                total = cost + _waste(problem, penalties, load, agent, pair, NO_PAIR) + opened
                links = _eject(problem, penalties, chains, link, links, pair, cost, best)
                work += 20 + chains.holds[agent] * (2 + 3 * len(load))
            if total < best:
                best, best_link, best_pair = total, link, pair
        link += 1
    for link in range(1, links):
        chains.cheapest[problem.job[chains.vacated[link]]] = np.inf
    return best_link, best_pair, work + 20 * links


@inline
def _eject(
    problem: Problem,
    penalties: WasteRates,
    chains: Chains,
    link: Int,
    links: Int,
    pair: Int,
    cost: float,
    best: float,
) -> Int:
    """Add a link for each job worth ejecting in favour of `pair`; return the number of links."""
    agent = np.int64(problem.agent[pair])
    start = problem.agent_start[agent]
    for held in chains.held[start : start + chains.holds[agent]]:
        after = cost - penalties.reduced[held]
        after += _waste(problem, penalties, chains.load, agent, pair, held)
        if after < best and after < chains.cheapest[problem.job[held]] and links < LINKS:
            chains.cheapest[problem.job[held]] = chains.cost[links] = after
            chains.vacated[links], chains.taken[links], chains.parent[links] = held, pair, link
            links += 1
    return links


@inline
def _apply(problem: Problem, penalties: WasteRates, chains: Chains, link: Int, pair: Int) -> None:
    """Make the chain that ends with `pair`, from its end, so that each load is final in turn."""
    home = np.int64(problem.agent[chains.vacated[0]])
    while link >= 0:
        move(problem, chains.pair_of, chains.load, pair)
        _refresh(problem, penalties, chains, np.int64(problem.agent[pair]))
        pair, link = chains.taken[link], chains.parent[link]
    _refresh(problem, penalties, chains, home)


@kernel
def _descend(
    problem: Problem, penalties: WasteRates, chains: Chains, polish: bool, budget: int, stop: Flags
) -> Int:
    jobs, agents = len(chains.pair_of), len(chains.holds)
    sum_loads(problem, chains.pair_of, chains.load)
    for agent in range(agents):
        _refresh(problem, penalties, chains, agent)
    job = idle = 0
    work: Int = 0
    while idle < jobs and work < budget and not stop[0]:
        job = (job + 1) % jobs
        idle += 1
        first = chains.pair_of[job]
        if polish == is_violated(problem, chains.load, np.int64(problem.agent[first])):
            continue
        link, pair, spent = _search(problem, penalties, chains, first)
        work += spent
        if link >= 0:
            _apply(problem, penalties, chains, link, pair)
            idle = 0
    return work


def follow_chains(
    problem: Problem, pair_of: Ints, penalties: WasteRates, polish: bool, budget: int, stop: Flags
) -> tuple[Ints, int]:
    """Make chains until none gains; return the solution and the work.

    They start at the agents that break a limit or, with `polish`, at the others.
    """
    agents = problem.upper.shape[1]
    vacated, taken, parent = np.empty((3, LINKS), np.int64)
    chains = Chains(
        pair_of=pair_of.copy(),
        load=np.empty_like(problem.upper),
        waste=np.empty(agents),
        held=np.empty(len(problem.cost), np.int64),
        holds=np.empty(agents, np.int64),
        cheapest=np.full(len(pair_of), np.inf),
        vacated=vacated,
        taken=taken,
        parent=parent,
        cost=np.empty(LINKS),
    )
    return chains.pair_of, int(_descend(problem, penalties, chains, polish, budget, stop))
