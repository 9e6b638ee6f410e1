"""Solve one form: the openers, then an answer and prices, then searches and proofs side by side."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gapkopt.form.problem import Solution
from gapkopt.methods.annealing.method import Annealing
from gapkopt.methods.belief.method import BeliefSearch
from gapkopt.methods.evident import take_evident, take_shortage
from gapkopt.methods.flow.extremes import ExtremeFlows
from gapkopt.methods.flow.method import MinCostFlow
from gapkopt.methods.flow.quorums import QuorumFlows
from gapkopt.methods.greedy import first_answer, priced_answer
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.location.method import Location
from gapkopt.methods.method import Method, Opener, Search, Shared
from gapkopt.methods.patterns.method import Patterns
from gapkopt.methods.pooling.method import Pooling
from gapkopt.methods.proof.enumeration import Enumeration
from gapkopt.methods.proof.method import Proof, Remainder, ShortProof
from gapkopt.native.jit import Flags
from gapkopt.prices.lbfgs import cool, new_dual
from gapkopt.prices.prices import Prices
from gapkopt.solver.parts import Parts
from gapkopt.solver.scheduler import Scheduler
from gapkopt.solver.slack import without_slack
from gapkopt.solver.workers import Workers

OPENERS: tuple[type[Opener], ...] = (
    Enumeration,
    MinCostFlow,
    QuorumFlows,
    ExtremeFlows,
    ShortProof,
    Pooling,
)
METHODS: tuple[type[Method], ...] = (Patterns, Proof, Remainder)
SEARCHES: tuple[type[Search], ...] = (BeliefSearch, Annealing, Location)

TIME_ALONE, PRICE_TIME = 0.5, 0.3
"""The most of the time left that an opener has to itself, and that prices or greedy rules take."""

LEAST_PRICE_WORK = 10_000_000
"""The prices get this much, however small the budget."""

MANY_JOBS = 100_000
"""With so many jobs a search's first run is long, so a greedy rule with prices comes first."""

SECONDS_A_PAIR, OVERRUN = 1.2e-7, 0.2
"""A search takes about so long to set itself up, which cannot be broken off. If that is more than
this overrun, it does not start without the time."""

FEW_PAIRS = 800
"""On so few pairs an opener ends sooner than a thread starts."""


def run_engine(shared: Shared, watch: Callable[[], bool] = bool, stop: Flags | None = None) -> None:
    """Work until the incumbent is closed, the budget is spent, or `watch` says to stop.

    `watch` is called in this thread, at each improvement and often besides. A run within a task
    has a budget without threads, and is given that task's flag as `stop`.
    """
    incumbent = shared.incumbent
    take_evident(incumbent)
    with Workers(shared.budget, lambda: watch() or incumbent.closed, stop) as workers:
        unfinished = _open(shared, workers)
        take_shortage(incumbent, np.zeros_like(shared.form.problem.upper))
        if _is_settled(incumbent, workers):
            return
        _answer_and_price(shared, workers)
        setup = SECONDS_A_PAIR * len(shared.form.problem.cost)
        if incumbent.best and setup > max(shared.budget.seconds_left(), OVERRUN):
            return
        if (
            not workers.is_over()
            and not unfinished
            and (loose := without_slack(shared, workers.stop))
        ):
            _race(Scheduler(loose, workers), [])
        _race(Scheduler(shared, workers), unfinished)


def _is_settled(incumbent: Incumbent, workers: Workers) -> bool:
    """Say whether to end. A call that is over still tries for a first answer."""
    return incumbent.closed or (incumbent.best is not None and workers.is_over())


def _open(shared: Shared, workers: Workers) -> list[Method]:
    """Let each opener work by itself; return those that need more."""
    unfinished: list[Method] = []
    is_small = len(shared.form.problem.cost) <= FEW_PAIRS
    for kind in OPENERS:
        if _is_settled(shared.incumbent, workers) or not (method := kind.of(shared)):
            continue
        allowed, reserve = method.head_start, (1 - TIME_ALONE) * shared.budget.seconds_left()
        while method.share() and allowed > 0 and not workers.is_over():
            if shared.budget.seconds_left() < reserve:
                break
            task = method.plan()
            allowed -= task.finish(task.run(workers.stop) if is_small else workers.call(task.run))
        unfinished += [method] if method.share() else []
    return unfinished


def _answer_and_price(shared: Shared, workers: Workers) -> None:
    """Find a first answer, which may break limits, and the prices, side by side."""
    incumbent, budget = shared.incumbent, shared.budget

    def take_answer(answer: Solution) -> None:
        shared.start = shared.start if shared.is_start_given else answer.pair_of
        incumbent.offer(answer)
        workers.is_over()

    def keep(prices: Prices) -> None:
        shared.prices = prices
        if shared.form.jobs >= MANY_JOBS and not workers.is_over():
            workers.submit(incumbent.offer, partial(priced_answer, shared.form, prices))

    seconds = PRICE_TIME * budget.seconds_left()
    workers.submit(take_answer, partial(first_answer, shared.form, seconds=seconds))
    pricing = partial(cool, new_dual(shared.form), max(budget.limit, LEAST_PRICE_WORK))
    workers.submit(keep, partial(pricing, seconds=seconds))
    while workers.pending:
        workers.collect()
    take_prices(incumbent, shared.prices)


def take_prices(incumbent: Incumbent, prices: Prices) -> None:
    """Raise the bound to the prices', and note them if they show that nothing fits."""
    take_shortage(incumbent, prices.price)
    if prices.bound > incumbent.cutoff and not (incumbent.best or incumbent.closed):
        incumbent.refute(prices.price)
    incumbent.raise_bound(prices.bound)


def _race(scheduler: Scheduler, unfinished: list[Method]) -> None:
    """Run the methods that suit the form side by side."""
    if scheduler.is_over():
        return
    scheduler.add_methods(
        [*unfinished, *filter(None, (kind.of(scheduler.shared) for kind in METHODS))]
    )
    waiting = [kind for kind in SEARCHES if not _start(scheduler, kind)]
    scheduler.run(until=lambda: scheduler.incumbent.best is not None)
    for kind in waiting:
        _start(scheduler, kind)
    if not scheduler.is_over() and (parts := Parts.of(scheduler.shared, run_engine)):
        scheduler.run(until=lambda: scheduler.budget.work >= parts.delay)
        scheduler.add_helper(parts)
    scheduler.run()


def _start(scheduler: Scheduler, kind: type[Search]) -> bool:
    """Start a search if it suits the form now, and let one that is at home have its time alone."""
    if scheduler.is_over() or not (search := kind.of(scheduler.shared)):
        return False
    scheduler.add_search(search)
    if search.is_at_home:
        scheduler.run(until=scheduler.needs_help)
    return True
