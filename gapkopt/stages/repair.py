"""Stage 3: mend the broken limits."""

from gapkopt.model.assignment import Assignment, check_assignment
from gapkopt.stages.movable import Movable, as_movable


def repair(
    assignment: Assignment,
    *,
    movable: Movable = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    seed: int = 0,
) -> Assignment:
    """Return a feasible assignment near the given one or, failing that, the least violated.

    Jobs that are misplaced (at a forbidden pair, or required but left out) first get their best
    allowed pair, and a split `together` group joins the agent that has most of it. Then, while a
    limit is broken, it takes the shift or swap that loses least objective per unit of excess
    removed. If none helps, it tries longer chains of them. Where rules go beyond the agents'
    loads, annealing takes the place of both. Last, the engine looks for a feasible plan. Those two
    charge each move a fee and the objective that it loses.

    It never increases the violation: first the number of misplaced jobs, then the summed
    `amount` of all other violations. A feasible assignment is returned as it is.

    Parameters
    ----------
    assignment
        The plan to mend.
    movable
        The jobs that may move: their labels, a boolean for each job, or a mapping or Series from
        jobs to booleans. The default is all.
    effort
        Scales the work that it spends before it gives up.
    time_limit
        The most seconds to take. Without it, the same arguments give the same result.
    seed
        Seeds all that follows the shifts and swaps.

    Examples
    --------
    >>> from gapkopt import Instance
    >>> instance = Instance([[4, 1, 3], [2, 5, 2]], [2, 3, 2], [4, 4], sense="min")
    >>> repair(Assignment(instance, [0, 0, 1])).agent_of
    array([1, 0, 1])
    >>> repair(Assignment(instance, [0, 0, 1]), movable=[1, 2]).agent_of
    array([0, 1, 0])
    """
    check_assignment(assignment)
    is_free = as_movable(movable, assignment.instance.jobs)
    from gapkopt.stages.mending import repaired
    from gapkopt.stages.run import new_run

    return repaired(assignment, is_free, new_run(len(is_free), effort, time_limit, seed))
