"""`why_not`: pin the job, solve, and keep as near to the plan as a last goal can."""

import math
from collections.abc import Hashable
from typing import Unpack

import numpy as np

from gapkopt.asking.explanation import Explanation
from gapkopt.asking.variants import SolveOptions, Variants, differences
from gapkopt.model.assignment import Assignment, check_assignment
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.goal import Goal
from gapkopt.model.instance import Instance
from gapkopt.model.places import places
from gapkopt.model.result import Level, Result, Status
from gapkopt.solver.standing import is_worse


def why_not(
    assignment: Assignment, job: Hashable, agent: Hashable | None, **options: Unpack[SolveOptions]
) -> Explanation:
    """Say what it would cost to give a job to an agent, and who must move; or why it cannot be.

    The best plan that has this pair is compared with `assignment`. Among equally good ones it is
    the one that changes the fewest jobs.

    Parameters
    ----------
    assignment
        The plan in question. It need not be the best, or feasible.
    job, agent
        Labels. An agent of None asks why the job is not left out.
    options
        Those of `solve`.

    Raises
    ------
    InvalidInputError
        If a label is unknown, or an option is malformed.

    Examples
    --------
    >>> instance = Instance([[1, 1], [2, 4]], 1, 1, sense="min", agents=["a", "b"], jobs=["x", "y"])
    >>> print(why_not(Assignment(instance, [1, 0]), "x", "a"))
    Job 'x' can go to agent 'a' at a cost of 2, by 2 changes: 'x' from 'b' to 'a', 'y' from 'a' to 'b'.
    """  # noqa: E501
    check_assignment(assignment)
    instance = assignment.instance
    variants = Variants(instance, options)
    if not isinstance(job, Hashable):
        raise InvalidInputError(f"job is {job!r:.60}: give the label of one job")
    (j,), (i,) = places("why_not", {job: agent}, instance.agents, instance.jobs)
    job, agent = instance.jobs[j], None if i < 0 else instance.agents[i]
    if reason := _forbidden(instance, j, i):
        return Explanation(assignment, job, agent, False, reason)

    weights, placed = differences(assignment)
    nearest = Goal(weights, minimize="sum", priority=instance._priorities[-1] - 1)
    pinned = instance.pin({job: agent}).replace(goals=[*instance.goals, nearest])
    start = assignment.agent_of.copy()
    least, start[j] = int(start[j] != i), i
    variants.is_enough = lambda progress: (
        progress.levels[-1].value == _sign(instance) * (least - placed)
        and all(level.value == level.bound for level in progress.levels[:-1])
    )
    is_given = options.get("initial") is not None
    result = variants.solve(pinned, None if is_given else Assignment(instance, start))
    if result.status == Status.INFEASIBLE:
        reason = f"With that as its only choice, nothing fits. {result.reason}"
        return Explanation(assignment, job, agent, False, reason)

    levels, found = _losses(assignment, result), result.assignment
    if found is None:
        return Explanation(assignment, job, agent, None, result.reason, levels=levels)
    if (bound := result.levels[-1].bound) is not None:
        least = max(least, placed + math.ceil(_sign(instance) * bound - 1e-6))
    return Explanation(assignment, job, agent, True, None, found, levels, least)


def _forbidden(instance: Instance, job: int, agent: int) -> str | None:
    if agent < 0:
        is_optional = instance.unassigned is not None and np.isfinite(instance.unassigned[job])
        return None if is_optional else "It must be placed."
    is_allowed = instance._kinds.find(np.array([agent]), np.array([job]))[0] >= 0
    return None if is_allowed else "That pair is not allowed."


def _sign(instance: Instance) -> int:
    return 1 if instance.sense == "min" else -1


def _losses(plan: Assignment, result: Result) -> tuple[Level, ...]:
    """Return how much worse than a plan the answer is at each level, and at least must be."""
    sign, found = _sign(plan.instance), result.assignment

    def loss(new: float | None, old: float) -> float | None:
        if new is None:
            return None
        return sign * (new - old) if is_worse(new, old) or is_worse(old, new) else 0

    levels = []
    for k, (old, level) in enumerate(zip(plan._levels, result.levels[:-1], strict=True)):
        cost = loss(found._levels[k] if found else None, old)
        bound = cost if level.bound == level.value else loss(level.bound, old)
        levels.append(Level(level.priority, cost, bound))
    return tuple(levels)
