"""A solution under change, with all that follows from it kept up to date."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.exclusions import groups_of, members_of
from gapkopt.form.form import Extras, Form
from gapkopt.form.problem import Problem, find_pair
from gapkopt.form.sums import NONE, Sums, charge_of, charges, entries_of, excesses, least_excess
from gapkopt.methods.annealing.limits import Limits
from gapkopt.native.jit import Flags, Floats, Indices, Int, Ints, inline, step


class State(NamedTuple):
    """The present solution, and the best feasible one. A single number is an array of one."""

    pair_of: Ints
    total: Floats  # for each sum
    cost: Floats  # a single number, without the extremes
    broken: Ints  # a single number: the hard limits that are broken, plus the clashes
    opened: Ints  # a single number: the agents that count and have a job
    held: Indices  # agent i has the jobs held[agent_start[i]:][:size[i]]
    size: Ints
    place: Ints  # where each job stands in `held`
    rivals: Indices  # for each pair: the jobs at its agent that its job must not meet
    clashes: Ints  # for each agent: how often two of its jobs must not meet
    dearest: Ints  # for each extreme: the sum that cost most when last seen
    best: Ints
    best_cost: Floats  # a single number, with the extremes
    moved: Ints  # the jobs that have moved since the best
    moved_count: Ints  # a single number
    has_moved: Flags


@inline
def paid_for(sums: Sums, state: State, k: Int) -> float:
    """Return what a soft sum would cost by itself."""
    return charge_of(sums, k, least_excess(sums, k, state.total[k], state.total[k]))


@inline
def _add(sums: Sums, state: State, k: Int, amount: float) -> None:
    old = state.total[k]
    new = state.total[k] = old + amount
    before, after = least_excess(sums, k, old, old), least_excess(sums, k, new, new)
    if sums.rate[k] == np.inf:
        state.broken[0] += int(after > 0) - int(before > 0)
    elif sums.extreme[k] == NONE:
        state.cost[0] += charge_of(sums, k, after) - charge_of(sums, k, before)


@inline
def _count_rivals(problem: Problem, extras: Extras, state: State, pair: Int, sign: Int) -> None:
    """Tell the jobs that must not meet this pair's job that it has come or gone."""
    job, agent = problem.job[pair], problem.agent[pair]
    if len(state.rivals) == 0 or agent >= extras.exclusions.agents:
        return
    state.clashes[agent] += sign * state.rivals[pair]
    state.broken[0] += sign * state.rivals[pair]
    for group in groups_of(extras.exclusions, job):
        for other in members_of(extras.exclusions, group):
            theirs = -1 if other == job else find_pair(problem, other, agent)
            if theirs >= 0:
                state.rivals[theirs] += sign


@inline
def _pass_gate(extras: Extras, limits: Limits, state: State, agent: Int, sign: Int) -> None:
    """Open an agent, or close it."""
    gates, before = extras.gates, state.opened[0]
    state.cost[0] += sign * (gates.cost[agent] + limits.gated_cost[agent])
    state.opened[0] += sign * gates.counts[agent]
    state.broken[0] += sign * limits.gated_limits[agent]
    state.broken[0] += max(state.opened[0], gates.most) - max(before, gates.most)


@step
def book(
    problem: Problem, extras: Extras | None, limits: Limits, state: State, pair: int, sign: Int
) -> None:
    """Add a pair's cost and terms, or take them off."""
    sums, agents, agent = limits.sums, len(state.size), np.int64(problem.agent[pair])
    state.cost[0] += sign * problem.cost[pair]
    for block, resource in enumerate(sums.resource):
        _add(sums, state, block * agents + agent, sign * problem.weight[resource, pair])
    if extras is not None:
        first, end = entries_of(sums, pair)
        for entry in range(first, end):
            _add(sums, state, np.int64(sums.owner[entry]), sign * sums.factor[entry])
        _count_rivals(problem, extras, state, pair, sign)
        if state.size[agent] == (sign > 0):
            _pass_gate(extras, limits, state, agent, sign)


@inline
def take(problem: Problem, extras: Extras | None, limits: Limits, state: State, pair: int) -> None:
    """Give a job that has no pair this one."""
    job, agent = problem.job[pair], problem.agent[pair]
    state.pair_of[job] = pair
    state.place[job] = problem.agent_start[agent] + state.size[agent]
    state.held[state.place[job]] = job
    state.size[agent] += 1
    book(problem, extras, limits, state, pair, np.int64(1))
    state.moved[state.moved_count[0]] = job
    state.moved_count[0] += not state.has_moved[job]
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
def _with_extremes(limits: Limits, state: State) -> float:
    """Return the cost with the extremes, or any part of it that is already above the best."""
    sums, cost = limits.sums, state.cost[0]
    for k in state.dearest:
        cost += paid_for(sums, state, k)
    if cost > state.best_cost[0]:
        return float(cost)
    cost = state.cost[0]
    for extreme in range(len(state.dearest)):
        most = 0.0
        for k in limits.member[limits.member_start[extreme] : limits.member_start[extreme + 1]]:
            if paid_for(sums, state, k) >= most:
                state.dearest[extreme], most = k, paid_for(sums, state, k)
        cost += most
    return float(cost)


@inline
def keep_if_best(extras: Extras | None, limits: Limits, state: State) -> None:
    """Remember the solution if it is feasible and the cheapest so far."""
    if state.broken[0]:
        return
    cost = state.cost[0]
    if extras is not None:
        cost = _with_extremes(limits, state)
    if cost <= state.best_cost[0]:
        state.best_cost[0] = cost
        for job in state.moved[: state.moved_count[0]]:
            state.best[job] = state.pair_of[job]
            state.has_moved[job] = False
        state.moved_count[0] = 0


def new_state(form: Form, limits: Limits) -> State:
    """Return the state in which no job has a pair."""
    jobs, agents, pairs = form.jobs, form.problem.upper.shape[1], len(form.problem.cost)
    has_groups = form.extras is not None and len(form.extras.exclusions.member) > 0
    sums, total = limits.sums, np.zeros(len(limits.price))
    excess = excesses(sums, total, np.zeros(agents, bool))
    return State(
        pair_of=np.full(jobs, -1),
        total=total,
        cost=np.array([charges(sums, excess)[sums.extreme == NONE].sum()]),
        broken=np.array([np.count_nonzero(excess[sums.rate == np.inf])]),
        opened=np.zeros(1, np.int64),
        held=np.empty(pairs, np.uint32),
        size=np.zeros(agents, np.int64),
        place=np.empty(jobs, np.int64),
        rivals=np.zeros(pairs * has_groups, np.uint32),
        clashes=np.zeros(agents, np.int64),
        dearest=limits.member[limits.member_start[:-1]],
        best=np.full(jobs, -1),
        best_cost=np.full(1, np.inf),
        moved=np.zeros(jobs + 1, np.int64),
        moved_count=np.zeros(1, np.int64),
        has_moved=np.zeros(jobs, np.bool_),
    )
