"""The outline of a call: run the chosen method, explain a failure, and conclude."""

from contextlib import suppress

from gapkopt.model.instance import Instance
from gapkopt.model.result import Level, Result, SolveInterrupted, Status
from gapkopt.rules.draft import OutOfTime
from gapkopt.solver.levels import Levels
from gapkopt.solver.monitor import Monitor, as_progress
from gapkopt.solver.options import Options
from gapkopt.solver.standing import Standing


def solve_with(instance: Instance, options: Options) -> Result:
    """Do the work of `solve`."""
    monitor = Monitor(options, len(instance.jobs), len(instance.limits))
    standing = Standing(instance, options.initial, options.gap_limit)
    try:
        with suppress(OutOfTime):
            _work(standing, monitor)
        result = _conclude(standing, monitor)
        monitor.record(result.levels)
    except KeyboardInterrupt:
        raise SolveInterrupted(
            _conclude(standing, monitor, "The search was interrupted.")
        ) from None
    finally:
        monitor.close()
    return result


def _work(standing: Standing, monitor: Monitor) -> None:
    if monitor.options.method == "kopt":
        from gapkopt.solver.paper import by_the_paper

        by_the_paper(standing, monitor)
    else:
        Levels(standing, monitor).settle()
    if standing.refutation and standing.refutation.listed:
        from gapkopt.solver.clashes import explain

        explain(standing, standing.refutation.listed, monitor)


def _conclude(standing: Standing, monitor: Monitor, stopped: str | None = None) -> Result:
    levels, answer = standing.levels(), standing.answer
    if standing.refutation:
        status, reason = Status.INFEASIBLE, standing.reason or standing.refutation.reason()
        levels = tuple(Level(level.priority, None, None) for level in levels)
    elif answer and all(level.value == level.bound for level in levels):
        status, reason = Status.OPTIMAL, "The bound meets the objective."
    else:
        status, reason = (
            Status.FEASIBLE if answer else Status.UNKNOWN,
            stopped or _why(standing, monitor),
        )
    last = as_progress(monitor.elapsed(), levels)
    return Result(
        status, answer, last.bound, last.time, monitor.history_until(last), reason, levels
    )


def _why(standing: Standing, monitor: Monitor) -> str:
    """Say why a search ended without a proof."""
    if all(map(standing.is_done, standing.instance._priorities)):
        if any(not proven for _, proven in standing.ended.values()):
            return "The bound is as close as sums of values this large can tell."
        return "The gap limit was reached."
    if monitor.dismissed:
        return "The callback asked to stop."
    if monitor.seconds_left() <= 0:
        return "The time limit was reached."
    if monitor.options.method == "kopt":
        return "The paper's four stages were done."
    if monitor.options.time_limit is not None:
        return "The time limit left too little for another search."
    return "The work that `effort` allows was done."
