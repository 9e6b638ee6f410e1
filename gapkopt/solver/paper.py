"""`method="kopt"`: the four stages. The prices add bounds, and never change the answer."""

from functools import partial

from gapkopt.methods.evident import take_evident
from gapkopt.model.assignment import Assignment
from gapkopt.model.instance import Instance
from gapkopt.native.jit import Flags
from gapkopt.prices.lbfgs import find_prices
from gapkopt.rules.draft import Aim
from gapkopt.solver.attempt import Attempt
from gapkopt.solver.engine import take_prices
from gapkopt.solver.monitor import Monitor
from gapkopt.solver.standing import Standing
from gapkopt.solver.workers import Workers
from gapkopt.stages.assign import assign
from gapkopt.stages.driver import improved, repaired
from gapkopt.stages.reduce import reduce

PAPER_K = 5
"""The default of `improve`, so that "kopt" is exactly the four stages."""


def by_the_paper(standing: Standing, monitor: Monitor) -> None:
    """Compose the four stages, and then bound each level by itself."""
    instance = standing.instance
    attempts = {p: Attempt(instance, Aim(factors={p: 1})) for p in instance._priorities}
    with Workers(monitor.budget(0), monitor.is_over) as workers:
        if not attempts[0].is_infeasible:
            plan = workers.call(partial(_first_three_stages, instance, standing.initial))
            if plan and plan.feasible:
                standing.offer(plan)
                monitor.record(standing.levels())
                if not workers.is_over():
                    standing.offer(workers.call(partial(improved, plan, PAPER_K)))
        for priority, attempt in attempts.items():
            _bound(standing, priority, attempt, workers)


def _first_three_stages(
    instance: Instance, start: Assignment | None, stop: Flags
) -> Assignment | None:
    """Reduce, assign and repair, as far as `stop` allows; a start replaces the first two."""
    if start is None:
        reduced = reduce(instance)
        if stop[0]:
            return None
        start = assign(reduced)
    plan = start if stop[0] or start.feasible else repaired(start, stop)
    return plan._with(instance=instance)


def _bound(standing: Standing, priority: int, attempt: Attempt, workers: Workers) -> None:
    incumbent = attempt.incumbent
    if standing.answer is None:
        take_evident(incumbent)
        standing.offer(attempt.plan)
    attempt.offer(standing.answer)
    if not (incumbent.closed or workers.is_over()):
        take_prices(incumbent, workers.call(partial(find_prices, incumbent.form)))
    standing.claim(attempt, {priority: 1}, {}, incumbent.figures()[1])
    if attempt.is_infeasible and standing.answer is None:
        standing.refutation = attempt
    elif incumbent.closed and incumbent.best:
        standing.end(priority, proven=incumbent.provable)
