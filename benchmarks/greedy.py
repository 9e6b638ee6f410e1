"""The greedy rules that people write for themselves, each placing one job at a time.

They keep capacities, counts, forbidden pairs, `together`, `apart` and hard upper limits. They do
not aim at lower limits, so there the checker may refuse their answer.
"""

import heapq
from collections.abc import Callable

import numpy as np

from benchmarks.problem import Case, Groups, added
from benchmarks.sums import Array


def _groups_of(groups: Groups, n: int) -> list[list[int]]:
    """Return the numbers of the groups that each job is in."""
    found: list[list[int]] = [[] for _ in range(n)]
    for k, group in enumerate(groups):
        for job in group:
            found[job].append(k)
    return found


class Packing:
    """A plan in the making."""

    def __init__(self, case: Case) -> None:
        self.case, (m, n) = case, case.shape
        self.everyone, self.agent_of = np.arange(m), np.full(n, -1)
        self.room, self.counts = case.upper.astype(float), np.zeros(m, dtype=np.int64)
        self.loads, self.used = np.zeros(self.room.shape), 0
        self.unit = 1 / np.maximum(case.weights.mean(axis=(1, 2)), 1e-300)
        self.together, self.apart = _groups_of(case.together, n), _groups_of(case.apart, n)
        self.taken: list[list[int]] = [[] for _ in case.apart]
        hard = (own for own in case.limits if own.cost is None and own.most is not None)
        none = self.everyone[:0]
        self.limits = [(own, own.bounds(own.cells(m, n, none, none)[1])[1] * 1.0) for own in hard]

    def sizes(self) -> Array:
        """Return each job's size, with all resources counting alike."""
        return np.asarray(self.unit @ self.case.weights.mean(axis=1))

    def spread(self, numbers: Array, job: int) -> Array:
        """Return a job's values or weights at every agent, or once if all agents agree."""
        if self.case.candidates is None or numbers.shape[-2] == 1:
            return numbers[..., job]
        found = np.zeros((*numbers.shape[:-2], len(self.everyone)))
        found[..., self.case.candidates[:, job]] = numbers[..., job]
        return found

    def options(self, jobs: list[int], weight: Array) -> Array:
        """Tell which agents can take some jobs; a soft capacity is passed only if none can."""
        case, fits = self.case, np.asarray((self.room >= weight).all(axis=0))
        for job in jobs:
            self._obey(job, fits)
        if case.overload_costs is not None and not fits.any():
            fits = np.asarray(((self.room >= weight) | case.soft).all(axis=0))
            for job in jobs:
                self._obey(job, fits)
        if case.job_limits:
            fits &= self.counts + len(jobs) <= case.job_limits[1]
        if self.used == case.max_agents:
            fits &= self.counts > 0
        return fits

    def _obey(self, job: int, fits: Array) -> None:
        case = self.case
        if case.allowed is not None:
            fits &= case.allowed[:, job]
        if case.candidates is not None:
            fits &= np.bincount(case.candidates[:, job], minlength=len(fits)) > 0
        for group in self.apart[job]:
            fits[self.taken[group]] = False
        for limit, room in self.limits:
            pairs = self.everyone, np.full(len(fits), job)
            cell, _ = limit.cells(*case.shape, *pairs)
            fits &= (cell < 0) | (case.terms(limit, *pairs) <= room.ravel()[cell])

    def place(self, jobs: list[int], weight: Array, agent: int) -> None:
        """Give some jobs to an agent."""
        own = weight[:, agent if weight.shape[1] > 1 else 0]
        self.room[:, agent] -= own
        self.loads[:, agent] += own
        self.used += not self.counts[agent]
        self.counts[agent] += len(jobs)
        for job in jobs:
            self.agent_of[job] = agent
            for group in self.apart[job]:
                self.taken[group].append(agent)
        for limit, room in self.limits:
            room -= self.case.table(limit, np.full(len(jobs), agent), np.array(jobs))

    def fill(self, order: Array, choose: Callable[[Array, Array, int], int]) -> Array:
        """Place each job where `choose(fits, weight, job)` says; -1 leaves it out."""
        case = self.case
        for job in order.tolist():
            if self.agent_of[job] >= 0:
                continue
            jobs = [job]
            weight = self.spread(case.weights, job)
            if self.together[job]:
                jobs = list({own for k in self.together[job] for own in case.together[k]})
                weight = np.sum([self.spread(case.weights, own) for own in jobs], axis=0)
            fits = self.options(jobs, weight)
            if fits.any() and (agent := choose(fits, weight, job)) >= 0:
                self.place(jobs, weight, agent)
            elif case.unassigned is None:
                break
        return self.agent_of

    def decreasing(self) -> Array:
        """Return the jobs, the largest first."""
        return np.argsort(-self.sizes(), kind="stable")

    def by_price(self) -> Array:
        """Return the agents, those with the cheapest room first, and then the largest."""
        room = self.unit @ np.minimum(self.case.upper, 1e200) + 1e-300
        costs = self.case.opening_costs
        return np.lexsort((-room, 0 * room if costs is None else costs / room))


def _downsized(case: Case, agent_of: Array) -> Array:
    """Move each bin's load, the largest first, to the cheapest bin that holds it, if that pays."""
    before = case.checked(agent_of)
    costs = case.opening_costs
    if before is None or costs is None or np.ptp(costs) == 0 or case.weights.shape[1] > 1:
        return agent_of
    m = len(costs)
    loads = np.array([added(agent_of, own[0], m) for own in case.weights])
    order, target = np.argsort(costs, kind="stable"), np.full(m + 1, -1)
    room = case.upper[:, order].astype(float)
    used = np.unique(agent_of[agent_of >= 0])
    shares = loads / np.maximum(loads.max(axis=1, keepdims=True), 1e-300)
    for agent in used[np.argsort(-shares.max(axis=0)[used])].tolist():
        holds = np.asarray((room >= loads[:, agent, None]).all(axis=0))
        if not holds[cheapest := holds.argmax()]:
            return agent_of
        target[agent], room[:, cheapest] = order[cheapest], -1
    after = case.checked(target[agent_of])
    pays = after is not None and [case.sign * v for v in after] < [case.sign * v for v in before]
    return target[agent_of] if pays else agent_of


def first_fit(case: Case) -> Array:
    """Give each job, the largest first, to the first agent with room, by the price of room."""
    packing = Packing(case)
    agents = packing.by_price()

    def first(fits: Array, weight: Array, job: int) -> int:
        return int(agents[fits.take(agents).argmax()])

    return _downsized(case, packing.fill(packing.decreasing(), first))


def best_fit(case: Case) -> Array:
    """Give each job, the largest first, to the agent in use that it leaves with the least room."""
    packing = Packing(case)
    agents = packing.by_price()

    def tightest(fits: Array, weight: Array, job: int) -> int:
        if not len(in_use := np.flatnonzero(fits & (packing.counts > 0))):
            return int(agents[fits.take(agents).argmax()])
        left = packing.room[:, in_use] - (weight[:, in_use] if weight.shape[1] > 1 else weight)
        return int(in_use[(packing.unit @ left).argmin()])

    return _downsized(case, packing.fill(packing.decreasing(), tightest))


def longest_first(case: Case) -> Array:
    """Give each job, the largest first, to the agent whose load then is least.

    Loads count as they are if the largest is paid for, and otherwise as shares of the capacity.
    """
    packing = Packing(case)
    by_share = case.peak_cost is None and np.isfinite(case.upper).all()
    unit = 1 / np.maximum(case.upper, 1e-100) if by_share else packing.unit[:, None]

    def lightest(fits: Array, weight: Array, job: int) -> int:
        return int(np.where(fits, ((packing.loads + weight) * unit).max(axis=0), np.inf).argmin())

    return packing.fill(packing.decreasing(), lightest)


def _sites(case: Case) -> Array:
    """Open the agent that saves most, again and again, while that pays or room is short."""
    (m, n), costs = case.shape, case.sign * case.values
    chosen = np.zeros(m, dtype=bool)
    if len(costs) == 1 or (case.opening_costs is None and case.max_agents is None):
        return ~chosen
    agent = np.arange(m).repeat(n) if case.candidates is None else case.candidates.ravel()
    own = np.split(np.argsort(agent, kind="stable"), np.bincount(agent, minlength=m).cumsum()[:-1])
    opening = np.zeros(m) if case.opening_costs is None else case.opening_costs
    nearest = costs.max(axis=0).astype(float)
    short = 1.1 * case.weights.mean(axis=1).sum(axis=1)
    heap = [(-np.inf, site) for site in range(m)]  # A saving only falls, so old ones are bounds.
    while heap and chosen.sum() != case.max_agents:
        _, site = heapq.heappop(heap)
        job, cost = own[site] % n, costs.ravel()[own[site]]
        change = opening[site] - np.maximum(nearest[job] - cost, 0).sum()
        if heap and change > heap[0][0]:
            heapq.heappush(heap, (change, site))
        elif change < 0 or (short > 0).any():
            chosen[site], nearest[job] = True, np.minimum(nearest[job], cost)
            short = short - case.upper[:, site]
    return chosen


def nearest_with_room(case: Case) -> Array:
    """Choose the sites, then give each job its best agent with room, opening one only at need.

    The largest jobs go first, or, if jobs may be left out, those that gain most for their size.
    """
    packing, chosen = Packing(case), _sites(case)
    left = (
        np.full(case.shape[1], np.inf) if case.unassigned is None else case.sign * case.unassigned
    )
    gain = (left - (case.sign * case.values).min(axis=0)) / (packing.sizes() + 1e-100)

    def nearest(fits: Array, weight: Array, job: int) -> int:
        preferred = fits & chosen
        own = case.sign * packing.spread(case.values, job)
        costs = np.where(preferred if preferred.any() else fits, own, np.inf)
        if costs[agent := int(costs.argmin())] > left[job]:
            return -1
        chosen[agent] = True
        return agent

    return packing.fill(np.lexsort((-packing.sizes(), -gain)), nearest)


def rules(case: Case) -> dict[str, Callable[[Case], Array]]:
    """Return the rules that someone with this problem might try, by name."""
    found: dict[str, Callable[[Case], Array]] = {
        "first fit decreasing": first_fit,
        "best fit decreasing": best_fit,
    }
    if case.opening_costs is None or case.peak_cost is not None or case.goals:
        found["longest job first"] = longest_first
    if len(case.values) > 1 or case.unassigned is not None:
        found["nearest with room"] = nearest_with_room
    return found
