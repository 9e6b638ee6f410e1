"""Share the threads among lanes: work that goes on a slice at a time, and one slice at once."""

from collections.abc import Callable
from functools import partial
from typing import Any

import attrs

from gapkopt.native.jit import Flags
from gapkopt.solver.record import Record
from gapkopt.solver.scheduler import INFEASIBLE_FACTOR, timed
from gapkopt.solver.workers import Workers

FADING, LEAST_SHARE = 0.85, 0.1
"""A lane's share falls by this factor with each slice that gains nothing, down to this."""


@attrs.define(eq=False)
class Lane:
    """`plan` returns the next slice, and `finish` takes its result in the caller's thread."""

    plan: Callable[[], Callable[[Flags], Any]]
    finish: Callable[[Any], float | None]  # returns the work, or None at the end
    weight: float = 1.0
    turn: float = 0.0  # the work that it has had, each slice divided by its share at the time
    share: float = 1.0
    is_running: bool = False


def race(lanes: list[Lane], record: Record, workers: Workers, until: Callable[[], bool]) -> None:
    """Run lanes until the work is over, the budget is spent, or `until` says so."""
    budget = workers.budget

    def finish(lane: Lane, result: tuple[Any, float]) -> None:
        before = record.cost, record.bound
        work, lane.is_running = lane.finish(result[0]), False
        if work is None:
            lanes.remove(lane)
            return
        has_gained = before != (record.cost, record.bound)
        lane.share = 1.0 if has_gained else max(FADING * lane.share, LEAST_SHARE)
        lane.turn += (1e9 * result[1] if budget.timed else work) / (lane.share * lane.weight)
        budget.work += int(work)

    while not (workers.is_over() or until()):
        idle = [lane for lane in lanes if not lane.is_running]
        has_budget = budget.work < budget.limit * (1 if record.best else INFEASIBLE_FACTOR)
        if idle and has_budget and len(workers.pending) < workers.first_window:
            lane = min(idle, key=lambda lane: lane.turn)
            lane.is_running = True
            workers.submit(partial(finish, lane), partial(timed, lane.plan()))
        elif workers.pending:
            workers.collect()
        else:
            break
    if not (workers.in_order and workers.is_over()):
        workers.drain()
