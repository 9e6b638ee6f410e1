"""Combine two solutions, taking the better one on each group of agents where they differ.

Link the two agents of each job that the solutions place differently. No job crosses between the
linked groups, so each group can follow either solution without touching the others' loads.
"""

import numpy as np

from gapkopt.form.problem import Problem, Solution, excess
from gapkopt.native.jit import Floats, Int, Ints, inline, kernel


@inline
def _group(parent: Ints, agent: Int) -> Int:
    while parent[agent] != agent:
        parent[agent] = parent[parent[agent]]
        agent = parent[agent]
    return agent


@kernel
def _cross(problem: Problem, child: Ints, other: Solution, parent: Ints, change: Floats) -> None:
    for job in range(len(child)):
        if child[job] != other.pair_of[job]:
            group = _group(parent, np.int64(problem.agent[child[job]]))
            parent[group] = _group(parent, np.int64(problem.agent[other.pair_of[job]]))
    for job in range(len(child)):
        group = _group(parent, np.int64(problem.agent[child[job]]))
        change[group] += problem.cost[other.pair_of[job]] - problem.cost[child[job]]
    for r in range(len(other.load)):
        for agent in range(len(parent)):
            if excess(problem, r, agent, other.load[r, agent]) > 0:
                change[_group(parent, agent)] = np.inf
    for job in range(len(child)):
        if change[_group(parent, np.int64(problem.agent[child[job]]))] <= 0:
            child[job] = other.pair_of[job]


def cross(problem: Problem, feasible: Solution, other: Solution) -> Ints:
    """Return a feasible solution with each group of `other` that is feasible and costs no more."""
    agents, child = problem.upper.shape[1], feasible.pair_of.copy()
    _cross(problem, child, other, np.arange(agents), np.zeros(agents))
    return child
