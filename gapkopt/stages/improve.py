"""Stage 4: k-opt exchanges, or the engine's search."""

from typing import Literal

from gapkopt.model.assignment import Assignment, check_assignment
from gapkopt.model.numbers import as_count, check_choice
from gapkopt.stages.movable import Movable, as_movable

PAPER_K = 5


def improve(
    assignment: Assignment,
    *,
    k: int = PAPER_K,
    rule: Literal["exchange", "search"] = "exchange",
    movable: Movable = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    seed: int = 0,
) -> Assignment:
    """Return a better assignment, or else the given one. Levels are taken in turn.

    It is never worse by levels, breaks no limit, and adds nothing to the excess of a broken one.
    A `together` group moves as one job. Misplaced jobs and those of a broken group stay.

    Parameters
    ----------
    assignment
        The plan to improve, feasible or not.
    k
        The most moves in an exchange.
    rule
        "exchange" is the paper's: apply exchanges that gain, until none is found. One may be a
        cycle, an open chain, or visit an agent several times. The search starts from the jobs of
        largest regret. It is exhaustive while pairs * jobs ** (k - 1) is at most 2e9, and narrowed
        beyond that. Where rules go beyond the agents' loads, a short run of the engine takes its
        place, with work in proportion to `k`. "search" is the engine that `solve` runs.
    movable
        The jobs that may move: their labels, a boolean for each job, or a mapping or Series from
        jobs to booleans. The default is all. Only their pairs are listed and searched.
    effort
        Scales the counted work.
    time_limit
        The most seconds to take; "search" uses them all, unless it has a proof sooner. Without
        it, the same arguments give the same result.
    seed
        Seeds the engine.

    Examples
    --------
    >>> from gapkopt import Instance
    >>> instance = Instance([[4, 1, 3], [2, 5, 2]], [2, 3, 2], [4, 4], sense="min")
    >>> start = Assignment(instance, [0, 1, 0])
    >>> improve(start, k=2).objective, improve(start, k=3).objective
    (12, 5)
    >>> improve(start, rule="search", movable=[0, 1]).objective
    12
    """
    check_assignment(assignment)
    check_choice("rule", rule, ("exchange", "search"))
    k, is_free = as_count("k", k, 1), as_movable(movable, assignment.instance.jobs)
    from gapkopt.stages.improving import improved
    from gapkopt.stages.run import new_run

    run = new_run(len(is_free), effort, time_limit, seed)
    return improved(assignment, is_free, k if rule == "exchange" else None, run)
