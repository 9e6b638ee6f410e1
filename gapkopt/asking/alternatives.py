"""`alternatives`: solve again and again, each time at a distance from the plans so far."""

from typing import Unpack

import attrs

from gapkopt.asking.variants import SolveOptions, Variants, differences
from gapkopt.model.assignment import is_better
from gapkopt.model.instance import Instance, check_instance
from gapkopt.model.limit import Limit
from gapkopt.model.numbers import as_count
from gapkopt.model.result import Level, Result, SolveInterrupted, Status
from gapkopt.solver.monitor import as_progress


def alternatives(
    instance: Instance, count: int, *, differ: int = 1, **options: Unpack[SolveOptions]
) -> list[Result]:
    """Return up to `count` results, best first, any two of which differ in `differ` jobs or more.

    "Best" goes by levels. Each result has an assignment. Its status and bounds are of the plans
    that differ so from all results before it: "optimal" means that none of those is better.

    Parameters
    ----------
    instance
        The problem.
    count
        How many are wanted. If there are fewer, the last one's `reason` says whether more may
        exist. If there is none, `solve` says why.
    differ
        A job differs if it has another agent, or is left out in one plan only. Copies and twins
        count like any other jobs and agents.
    options
        Those of `solve`. `time_limit` is for all results together, `effort` for each, and
        `initial` for the first.

    Raises
    ------
    InvalidInputError
        If an argument is malformed.
    SolveInterrupted
        On Ctrl-C, with the best result so far.

    Examples
    --------
    >>> instance = Instance([[4, 1, 3], [2, 5, 2]], [2, 3, 2], [7, 7], sense="min")
    >>> [result.objective for result in alternatives(instance, 3)]
    [5, 6, 7]
    """
    check_instance(instance)
    count, differ = as_count("count", count, 0), as_count("differ", differ, 1)
    variants, variant, start = Variants(instance, options), instance, None
    found: list[Result] = []
    is_exhausted = False
    while len(found) < count and not (found and variants.is_over()):
        try:
            result = variants.solve(variant, start, 1 / (count - len(found)))
            if result.status == Status.UNKNOWN and variants.is_timed and not variants.is_over():
                result = variants.solve(variant, start)
        except SolveInterrupted as stop:
            raise SolveInterrupted(_best_first(found or [stop.result])[0]) from None
        if (start := result.assignment) is None:
            is_exhausted = result.status == Status.INFEASIBLE
            break
        found.append(result)
        weights, placed = differences(start)
        away = Limit(weights, least=min(differ, len(instance.jobs) + 1) - placed)
        variant = variant.replace(limits=[*variant.limits, away])
    results = _best_first(found)
    if 0 < len(results) < count:
        more = "differs enough" if is_exhausted else "was found, but there may be one"
        reason = f"{results[-1].reason} No further plan {more}."
        results[-1] = attrs.evolve(results[-1], reason=reason)
    return results


def _best_first(found: list[Result]) -> list[Result]:
    """Sort the results, since a search without a proof may be outdone by a later one."""
    order: list[int] = []
    for k, result in enumerate(found):
        outdone = (at for at, other in enumerate(order) if _outdoes(result, found[other]))
        order.insert(next(outdone, k), k)
    # The bounds for a place are those of the last search that kept away only from plans before it.
    sources = (found[min(order[at:])] for at in range(len(order)))
    return [_bounded(found[k], source) for k, source in zip(order, sources, strict=True)]


def _outdoes(result: Result, other: Result) -> bool:
    plan, rival = result.assignment, other.assignment
    return bool(plan and rival and other.status != Status.OPTIMAL and is_better(plan, rival))


def _bounded(result: Result, source: Result) -> Result:
    """Return a result with another search's bounds, which hold while the levels above agree."""
    if result is source:
        return result
    levels, holds = [], True
    for own, other in zip(result.levels, source.levels, strict=True):
        levels.append(Level(own.priority, own.value, other.bound if holds else None))
        holds &= own.value == other.value
    last = as_progress(result.runtime, tuple(levels))
    status, reason = Status.FEASIBLE, source.reason
    if all(level.value == level.bound for level in levels):
        status, reason = Status.OPTIMAL, "The bound meets the objective."
    return Result(status, result.assignment, last.bound, last.time, (last,), reason, last.levels)
