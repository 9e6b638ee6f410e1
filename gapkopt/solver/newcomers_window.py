"""Complete a start whose instance has too many pairs to list."""

from collections.abc import Callable

import numpy as np

from gapkopt.methods.method import Budget, Shared
from gapkopt.model.assignment import UNASSIGNED, Assignment
from gapkopt.rules.draft import Aim
from gapkopt.rules.window import on_pairs
from gapkopt.solver.attempt import Attempt
from gapkopt.solver.newcomers import place_newcomers

MOST_PAIRS, FEWEST_AGENTS = 100_000, 8
"""The newcomers share so many pairs. Where that leaves each too few agents, they are too many."""


def placed_around(
    start: Assignment, aim: Aim, budget: Budget, watch: Callable[[], bool]
) -> Assignment:
    """Return the start with the jobs that it leaves out placed around the others, if they fit."""
    instance, agent_of = start.instance, start.agent_of
    (m, n), new = instance.shape, np.flatnonzero(agent_of == UNASSIGNED)
    if not 0 < len(new) < min(n, MOST_PAIRS // FEWEST_AGENTS):
        return start
    width, random = min(MOST_PAIRS // len(new), m), np.random.default_rng(budget.seed)
    agent = random.permutation(m)[np.arange(len(new) * width) % m]
    window = on_pairs(
        instance, np.append(agent_of, agent), np.append(np.arange(n), new.repeat(width))
    )
    attempt = Attempt(window, aim)
    place_newcomers(
        Shared(attempt.incumbent, budget, attempt.translation.pair_of(agent_of), True), watch
    )
    plan = attempt.plan
    return start if plan is None else Assignment(instance, plan.agent_of)
