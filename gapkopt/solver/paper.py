"""`method="kopt"`: the four stages. The prices add bounds, and never change the answer."""

from functools import partial

import numpy as np

from gapkopt.methods.evident import take_evident
from gapkopt.prices.lbfgs import find_prices
from gapkopt.solver.attempt import Attempt
from gapkopt.solver.engine import take_prices
from gapkopt.solver.monitor import Monitor
from gapkopt.solver.standing import Standing
from gapkopt.stages.assign import assign
from gapkopt.stages.improve import PAPER_K
from gapkopt.stages.improving import improved
from gapkopt.stages.mending import repaired
from gapkopt.stages.reduce import reduce
from gapkopt.stages.run import Run

PRICE_WORK_A_PAIR = 20_000
"""About the most that the prices take."""


def by_the_paper(standing: Standing, monitor: Monitor) -> None:
    """Compose the four stages, and then bound each level by itself."""
    instance, run = standing.instance, Run(monitor)
    first = run.lower(partial(Attempt, instance), monitor.aim())
    if not first.is_infeasible:
        _compose(standing, run)
    _bound(standing, 0, first, run)
    for priority in filter(None, instance._priorities):
        if not (standing.refutation or monitor.is_over()):
            _bound(standing, priority, Attempt(instance, monitor.aim(factors={priority: 1})), run)


def _compose(standing: Standing, run: Run) -> None:
    """Run the stages as far as the monitor allows; a start replaces the first two."""
    instance, plan, monitor = standing.instance, standing.initial, run.monitor
    if plan is None and not monitor.is_over():
        reduced = reduce(instance)
        plan = None if monitor.is_over() else assign(reduced)._with(instance=instance)
    every_job = np.ones(len(instance.jobs), bool)
    if plan and (plan := repaired(plan, every_job, run)).feasible:
        standing.offer(plan)
        monitor.record(standing.levels())
        standing.offer(improved(plan, every_job, PAPER_K, run))


def _bound(standing: Standing, priority: int, attempt: Attempt, run: Run) -> None:
    incumbent = attempt.incumbent
    if standing.answer is None:
        take_evident(incumbent)
        standing.offer(attempt.plan)
    attempt.offer(standing.answer)
    if not (incumbent.closed or run.monitor.is_over()):
        pricing = partial(find_prices, incumbent.form)
        take_prices(incumbent, run.call(pricing, PRICE_WORK_A_PAIR * attempt.pairs))
    standing.claim(attempt, {priority: 1}, {}, incumbent.figures()[1])
    if attempt.is_infeasible and standing.answer is None:
        standing.refutation = attempt
    elif incumbent.closed and incumbent.best:
        standing.end(priority, proven=incumbent.provable)
