"""A solution under change, with all that follows from it kept up to date."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.extras import Extras, entries_of, groups_of, members_of
from gapkopt.form.problem import Problem, find_pair
from gapkopt.methods.annealing.limits import Limits
from gapkopt.native.jit import Flags, Floats, Indices, Int, Ints, inline, step


class State(NamedTuple):
    """The present solution, and the best feasible one."""

    pair_of: Ints
    load: Floats  # for each limit
    cost: Floats  # the present cost without peaks, and the best with them
    broken: Ints  # one number: the hard limits that are broken, plus the clashes
    held: Indices  # agent i has the jobs held[agent_start[i]:][:size[i]]
    size: Ints
    place: Ints  # where each job stands in `held`
    rivals: Indices  # for each pair: the jobs at its agent that its job must not meet
    clashes: Ints  # for each agent: how often two of its jobs must not meet
    opened: Ints  # one number: the real agents that have a job
    fullest: Ints  # for each block: the limit that had the largest load when last seen
    best: Ints
    moved: Ints  # their number, then the jobs that have moved since the best
    has_moved: Flags


@inline
def is_broken(limits: Limits, limit: Int, load: float) -> bool:
    """Say whether a load breaks a hard limit."""
    is_over = (load > limits.upper[limit]) & limits.is_hard[limit]
    return bool(is_over | (load < limits.lower[limit]))


@inline
def _add_load(limits: Limits, state: State, limit: Int, amount: float) -> None:
    old, upper = state.load[limit], limits.upper[limit]
    new = state.load[limit] = old + amount
    state.broken[0] += int(is_broken(limits, limit, new)) - int(is_broken(limits, limit, old))
    state.cost[0] += limits.overload[limit] * (max(new, upper) - max(old, upper))


@inline
def _count_rivals(problem: Problem, extras: Extras, state: State, pair: Int, sign: Int) -> None:
    """Tell the jobs that must not meet this pair's job that it has come or gone."""
    job, agent = problem.job[pair], problem.agent[pair]
    if len(state.rivals) == 0 or agent >= extras.charges.agents:
        return
    state.clashes[agent] += sign * state.rivals[pair]
    state.broken[0] += sign * state.rivals[pair]
    for group in groups_of(extras.conflicts, job):
        for other in members_of(extras.conflicts, group):
            theirs = -1 if other == job else find_pair(problem, other, agent)
            if theirs >= 0:
                state.rivals[theirs] += sign


@inline
def _switch(extras: Extras, limits: Limits, state: State, agent: Int, sign: Int) -> None:
    """Open an agent, or close it."""
    charges, before = extras.charges, state.opened[0]
    state.cost[0] += sign * charges.opening[agent]
    state.opened[0] += sign * (agent < charges.agents)
    state.broken[0] += sign * limits.quorums[agent]
    state.broken[0] += max(state.opened[0], charges.max_agents) - max(before, charges.max_agents)


@step
def book(
    problem: Problem, extras: Extras | None, limits: Limits, state: State, pair: int, sign: Int
) -> None:
    """Add a pair's cost and weights, or take them off."""
    agents, agent = len(state.size), np.int64(problem.agent[pair])
    state.cost[0] += sign * problem.cost[pair]
    for block in range(len(limits.resource)):
        weight = problem.weight[limits.resource[block], pair]
        _add_load(limits, state, block * agents + agent, sign * weight)
    if extras is not None:
        first, end = entries_of(extras.rows, pair)
        for entry in range(first, end):
            limit = len(limits.resource) * agents + np.int64(extras.rows.row[entry])
            _add_load(limits, state, limit, sign * extras.rows.factor[entry])
        _count_rivals(problem, extras, state, pair, sign)
        if state.size[agent] == (sign > 0):
            _switch(extras, limits, state, agent, sign)


@inline
def take(problem: Problem, extras: Extras | None, limits: Limits, state: State, pair: int) -> None:
    """Give a job that has no pair this one."""
    job, agent = problem.job[pair], problem.agent[pair]
    state.pair_of[job] = pair
    state.place[job] = problem.agent_start[agent] + state.size[agent]
    state.held[state.place[job]] = job
    state.size[agent] += 1
    book(problem, extras, limits, state, pair, np.int64(1))
    state.moved[state.moved[0] + 1] = job
    state.moved[0] += not state.has_moved[job]
    state.has_moved[job] = True


@inline
def release(
    problem: Problem, extras: Extras | None, limits: Limits, state: State, job: Int
) -> None:
    """Take a job from its agent."""
    pair = state.pair_of[job]
    agent = problem.agent[pair]
    state.size[agent] -= 1
    last = state.held[problem.agent_start[agent] + state.size[agent]]
    state.held[state.place[job]] = last
    state.place[last] = state.place[job]
    book(problem, extras, limits, state, pair, np.int64(-1))


@step
def _with_peaks(limits: Limits, state: State) -> float:
    """Return the cost with the peaks, or any part of it that is already above the best."""
    agents, cost = len(state.size), state.cost[0]
    for block, peak in enumerate(limits.peak):
        cost += peak * state.load[state.fullest[block]]
    if cost > state.cost[1]:
        return float(cost)
    cost = state.cost[0]
    for block, peak in enumerate(limits.peak):
        for limit in range(block * agents, (block + (peak > 0)) * agents):
            if state.load[limit] >= state.load[state.fullest[block]]:
                state.fullest[block] = limit
        cost += peak * state.load[state.fullest[block]]
    return float(cost)


@inline
def keep_if_best(extras: Extras | None, limits: Limits, state: State) -> None:
    """Remember the solution if it is feasible and the cheapest so far."""
    if state.broken[0]:
        return
    cost = state.cost[0]
    if extras is not None:
        cost = _with_peaks(limits, state)
    if cost <= state.cost[1]:
        state.cost[1] = cost
        for job in state.moved[1 : state.moved[0] + 1]:
            state.best[job] = state.pair_of[job]
            state.has_moved[job] = False
        state.moved[0] = 0


def new_state(problem: Problem, extras: Extras | None, limits: Limits) -> State:
    """Return the state in which no job has a pair."""
    jobs, agents, pairs = len(problem.job_start) - 1, problem.upper.shape[1], len(problem.cost)
    has_conflicts = extras is not None and len(extras.conflicts.member) > 0
    is_broken = (limits.lower > 0) | ((limits.upper < 0) & limits.is_hard)
    return State(
        pair_of=np.full(jobs, -1),
        load=np.zeros(len(limits.upper)),
        cost=np.array([0, np.inf]),
        broken=np.array([np.count_nonzero(is_broken) - limits.quorums.sum()]),
        held=np.empty(pairs, np.uint32),
        size=np.zeros(agents, np.int64),
        place=np.empty(jobs, np.int64),
        rivals=np.zeros(pairs * has_conflicts, np.uint32),
        clashes=np.zeros(agents, np.int64),
        opened=np.zeros(1, np.int64),
        fullest=np.arange(len(limits.resource)) * agents,
        best=np.full(jobs, -1),
        moved=np.zeros(jobs + 2, np.int64),
        has_moved=np.zeros(jobs, np.bool_),
    )
