"""Stage 4: k-opt exchanges."""

from gapkopt.model.assignment import Assignment, check_assignment
from gapkopt.model.numbers import as_count


def improve(assignment: Assignment, *, k: int = 5) -> Assignment:
    """Apply exchanges of up to `k` moves that better the objective, until none is found.

    An exchange may be a cycle, an open chain, or visit an agent several times, and may use any
    allowed pair. The search starts from the jobs of largest regret. It is exhaustive while
    pairs * jobs ** (k - 1) is at most 2e9, and narrowed beyond that.

    It never worsens the objective, breaks a limit, or adds to the excess of a broken one.

    That also holds with costs of agents and rules between jobs, and the objective includes those
    costs. A `together` group moves as one job; the jobs of a broken group stay where they are.
    With costs of agents, `max_agents`, `apart` or `limits`, it first anneals, with a fixed seed
    and work in proportion to `k`. That may move any number of jobs, and open or close agents.
    The exchanges that follow cover only the jobs outside `apart` and `limits`, and raise no cost
    of an agent. So a second call may gain more.

    Examples
    --------
    >>> from gapkopt import Instance
    >>> instance = Instance([[4, 1, 3], [2, 5, 2]], [2, 3, 2], [4, 4], sense="min")
    >>> start = Assignment(instance, [0, 1, 0])
    >>> improve(start, k=2).objective, improve(start, k=3).objective
    (12, 5)
    """
    check_assignment(assignment)
    k = as_count("k", k, 1)
    from gapkopt.stages.driver import improved

    return improved(assignment, k)
