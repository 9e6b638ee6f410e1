"""Stage 3: mend the broken limits."""

from gapkopt.model.assignment import Assignment, check_assignment


def repair(assignment: Assignment) -> Assignment:
    """Return a feasible assignment near the given one or, failing that, the least violated.

    Jobs that are misplaced (at a forbidden pair, or required but left out) first get their best
    allowed pair. Then, while a limit is broken, it takes the shift or swap that loses least
    objective per unit of excess removed. If none helps, it tries longer chains of them.

    A split `together` group first joins the agent that has most of it, and then moves as one job.
    With costs of agents, `max_agents`, `apart` or `limits`, annealing takes the place of the
    shifts and swaps. It charges each move a fee and the objective that it loses, and opens or
    closes agents where it must. Its seed and its work are fixed, so the result is repeatable.

    It never increases the violation: first the number of misplaced jobs, then the summed
    `amount` of all other violations. A feasible assignment is returned as it is.

    Examples
    --------
    >>> from gapkopt import Instance
    >>> instance = Instance([[4, 1, 3], [2, 5, 2]], [2, 3, 2], [4, 4], sense="min")
    >>> repair(Assignment(instance, [0, 0, 1])).agent_of
    array([1, 0, 1])
    """
    check_assignment(assignment)
    if assignment.feasible:
        return assignment
    from gapkopt.stages.driver import repaired

    return repaired(assignment)
