"""The outline of a call: translate, run the chosen method, and check the answer."""

from functools import partial

from gapkopt.diagnosis import shortages
from gapkopt.form.translation import translate
from gapkopt.methods.exchange.driver import improved, repaired
from gapkopt.methods.incumbent import Incumbent
from gapkopt.model.assignment import Assignment
from gapkopt.model.instance import Instance
from gapkopt.model.result import Progress, Result, SolveInterrupted, Status
from gapkopt.native.jit import Flags
from gapkopt.prices.lbfgs import find_prices
from gapkopt.solver import clashes
from gapkopt.solver.engine import leave_all_out, run_engine, take_prices
from gapkopt.solver.monitor import Monitor
from gapkopt.solver.options import Options
from gapkopt.solver.pool import WorkerPool
from gapkopt.stages.assign import assign
from gapkopt.stages.reduce import reduce

PAPER_K = 5
"""The default of `improve`, so that "kopt" is exactly the four stages."""


def solve_with(instance: Instance, options: Options) -> Result:
    """Do the work of `solve`."""
    monitor, incumbent = Monitor(options, len(instance.jobs)), None
    try:
        incumbent = Incumbent(translate(instance, fitting_only=True))
        with WorkerPool(monitor) as pool:
            _offer(incumbent, options.initial)
            if reason := shortages.at_a_glance(incumbent.translation):
                incumbent.refute(reason)
            elif options.method == "kopt":
                _by_the_paper(incumbent, pool)
            else:
                run_engine(incumbent, pool)
        clashes.explain(incumbent, monitor)
        result = _conclude(incumbent, monitor)
        monitor.record(result.objective, result.bound)
    except KeyboardInterrupt:
        monitor.reason = "The search was interrupted."
        raise SolveInterrupted(_conclude(incumbent, monitor)) from None
    finally:
        monitor.close()
    return result


def _offer(incumbent: Incumbent, assignment: Assignment | None) -> None:
    if assignment and assignment.feasible:
        translation = incumbent.translation
        incumbent.offer(translation.evaluate(translation.pair_of(assignment.agent_of)))


def _first_three_stages(
    instance: Instance, start: Assignment | None, stop: Flags
) -> Assignment | None:
    """Reduce, assign and repair, as far as `stop` allows; a start replaces the first two."""
    if start is None:
        reduced = reduce(instance)
        if stop[0]:
            return None
        start = assign(reduced)
    return start if stop[0] or start.feasible else repaired(start, stop)


def _by_the_paper(incumbent: Incumbent, pool: WorkerPool) -> None:
    """Compose the four stages; the prices add a bound, and never change the answer."""
    translation, monitor = incumbent.translation, pool.monitor
    assignment = pool.call(_first_three_stages, translation.instance, monitor.options.initial)
    _offer(incumbent, assignment)
    if not incumbent.best:
        leave_all_out(incumbent)
    monitor.record(*incumbent.figures())
    if assignment and assignment.feasible and not monitor.stop[0]:
        pool.submit(lambda better: _offer(incumbent, better), improved, assignment, PAPER_K)
        pool.collect()
    if not monitor.stop[0]:
        pricing = partial(find_prices, extras=translation.extras)
        take_prices(incumbent, pool.call(pricing, translation.problem))
    monitor.halt("The paper's four stages were done.")


def _conclude(incumbent: Incumbent | None, monitor: Monitor) -> Result:
    status, assignment, bound, reason = Status.UNKNOWN, None, None, monitor.reason or ""
    if incumbent and incumbent.best:
        assignment = incumbent.translation.assignment(incumbent.best.pair_of)
        if not assignment.feasible:
            raise AssertionError(f"a bug in gapkopt: in its answer, {assignment.violations[0]}")
        status, bound = Status.FEASIBLE, incumbent.figures()[1]
        if incumbent.closed and incumbent.provable:
            status, bound = Status.OPTIMAL, assignment.objective
            reason = "The bound meets the objective."
        elif incumbent.closed:
            reason = "The bound is as close as sums of values this large can tell."
    elif incumbent and incumbent.closed:
        status = Status.INFEASIBLE
        reason = incumbent.reason or shortages.exhaustion(incumbent.translation, None)
    elif incumbent:
        bound = incumbent.figures()[1]
    last = Progress(monitor.elapsed(), None if assignment is None else assignment.objective, bound)
    return Result(status, assignment, bound, last.time, monitor.history_until(last), reason)
