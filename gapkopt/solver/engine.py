"""The default method: an answer first, then prices, then searches and proofs until they meet."""

import math
from functools import partial

import numpy as np

from gapkopt.diagnosis import shortages
from gapkopt.form.problem import Solution
from gapkopt.form.translation import Translation
from gapkopt.methods.annealing.landscape import best_fit
from gapkopt.methods.annealing.method import Annealing
from gapkopt.methods.belief import method as belief
from gapkopt.methods.flow import method as flow
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Budget, Lead, Method
from gapkopt.methods.patterns import method as patterns
from gapkopt.methods.pooling import method as pooling
from gapkopt.methods.proof.method import SLICE, Proof, Remainder, new_prover
from gapkopt.methods.proof.prover import QUICK
from gapkopt.native.jit import Floats, Ints
from gapkopt.prices.lbfgs import cool, find_prices, new_dual
from gapkopt.prices.prices import Prices, free_prices
from gapkopt.solver.pool import WorkerPool
from gapkopt.solver.scheduler import Scheduler, new_budget

SMALL_PAIRS = 800
SMALL_WORK = 30_000_000
"""An instance of so few pairs first gets this much proof, without threads."""

TIME_ALONE, PRICE_TIME = 0.5, 0.3
"""The most of the time left that an exact method has to itself, and that the prices take."""

PATIENCE, WIDE_GAP = 100_000_000, 0.005
"""Belief propagation has failed if after this much work it has no answer within this gap."""

LATE, LATE_WORK_A_JOB = 2_000_000_000, 100_000
"""If it has one, annealing joins so late that it takes little from the runs that gain most."""

POOLING_WORK_A_JOB = 3000
"""Pooling has this much to itself, which is mostly all that it needs."""


def run_engine(incumbent: Incumbent, pool: WorkerPool) -> None:
    """Work until the incumbent is closed or a limit is met."""
    problem, monitor = incumbent.translation.problem, pool.monitor
    budget = new_budget(pool, len(problem.cost))
    leave_all_out(incumbent)
    methods = _route(incumbent, pool)
    if len(problem.cost) <= SMALL_PAIRS and not incumbent.closed:
        _prove_small(incumbent, pool)
    if _lacks_room(incumbent, np.zeros(problem.upper.shape)) or incumbent.closed:
        return
    if incumbent.best and monitor.is_over(incumbent):
        return
    methods += _pool(incumbent, pool)
    if incumbent.closed:
        return
    first, prices = _answer_and_price(incumbent, pool, budget)
    if not monitor.is_over(incumbent):
        _race(Scheduler(incumbent, pool, budget), prices, first, methods)


def _race(scheduler: Scheduler, prices: Prices, first: Ints, methods: list[Method]) -> None:
    """Run the methods that suit the instance side by side."""
    incumbent, budget, monitor = scheduler.incumbent, scheduler.budget, scheduler.pool.monitor
    translation, options = incumbent.translation, monitor.options
    given = None if options.initial is None else translation.pair_of(options.initial.agent_of)
    leads: list[Lead] = []
    if patterns.suits(translation):
        methods.append(patterns.Patterns(incumbent, prices, budget, options.seed))
    proof = Proof(incumbent, prices, budget, leads)
    scheduler.add_methods([*methods, proof, Remainder(proof)])
    if translation.extras is None:
        scheduler.add_search(belief.BeliefSearch(incumbent, prices, given, options.seed))
    if _is_classic(translation):
        scheduler.run(until=partial(_needs_annealing, incumbent, budget))
        if monitor.is_over(incumbent):
            return
    start = first if given is None else given
    scheduler.add_search(Annealing(incumbent, prices, budget, start, leads, options.seed))
    scheduler.run()


def _is_classic(translation: Translation) -> bool:
    return translation.extras is None and belief.is_at_home(translation.problem)


def _needs_annealing(incumbent: Incumbent, budget: Budget) -> bool:
    """Say whether annealing is to join on a classic problem, where it seldom gains.

    A default call that has a good answer does without it.
    """
    if not incumbent.within(WIDE_GAP):
        return budget.work > PATIENCE
    jobs = len(incumbent.translation.job_of)
    return budget.limit == math.inf and budget.work > LATE + LATE_WORK_A_JOB * jobs


def leave_all_out(incumbent: Incumbent) -> None:
    """Offer the answer that takes no time, if every job is optional."""
    translation = incumbent.translation
    last = translation.problem.job_start[1:] - 1
    if (translation.problem.agent[last] == len(translation.instance.agents)).all():
        incumbent.offer(translation.evaluate(last))


def _route(incumbent: Incumbent, pool: WorkerPool) -> list[Method]:
    """Solve the problem as a flow if it is one; return that method if it needs more time."""
    if (network := flow.suits(incumbent.translation)) is None:
        return []
    method = flow.MinCostFlow(incumbent, network)
    unfinished = _alone(method, math.inf, incumbent, pool)
    if method.blame is not None:
        _lacks_room(incumbent, method.blame)
    return unfinished


def _pool(incumbent: Incumbent, pool: WorkerPool) -> list[Method]:
    """Pool the capacities if jobs weigh the same everywhere; return that method if unfinished."""
    if (jobs := pooling.suits(incumbent.translation)) is None:
        return []
    allowed = SLICE + POOLING_WORK_A_JOB * len(incumbent.translation.job_of)
    return _alone(pooling.Pooling(incumbent, jobs), allowed, incumbent, pool)


def _alone(method: Method, allowed: float, incumbent: Incumbent, pool: WorkerPool) -> list[Method]:
    """Let a method that may end the call work by itself; return it unless it has ended."""
    monitor = pool.monitor
    reserve = (1 - TIME_ALONE) * monitor.seconds_left()
    is_small = len(incumbent.translation.problem.cost) <= SMALL_PAIRS
    while method.share() and allowed > 0 and not monitor.is_over(incumbent):
        if monitor.seconds_left() < reserve:
            break
        task = method.plan()
        allowed -= task.finish(task.run(monitor.stop) if is_small else pool.call(task.run))
    return [method] if method.share() else []


def _answer_and_price(
    incumbent: Incumbent, pool: WorkerPool, budget: Budget
) -> tuple[Ints, Prices]:
    """Find a first answer, which may break limits, and the prices, side by side."""
    translation, monitor = incumbent.translation, pool.monitor
    answers = [np.full(len(translation.problem.job_start) - 1, -1)]
    priced: list[Prices] = []

    def take(answer: Solution) -> None:
        answers.append(answer.pair_of)
        incumbent.offer(answer)
        monitor.is_over(incumbent)

    can_wait = _is_classic(translation) and budget.limit < math.inf
    if not can_wait:
        pool.submit(take, best_fit, translation)
    dual = new_dual(translation.problem, translation.extras)
    pricing = partial(cool, seconds=PRICE_TIME * budget.seconds_left())
    pool.submit(priced.append, pricing, dual, max(budget.limit, SLICE))
    while pool.pending:
        pool.collect()
    take_prices(incumbent, priced[0])
    return answers[-1], priced[0]


def take_prices(incumbent: Incumbent, prices: Prices) -> None:
    """Raise the bound to the prices', and record the reason if they show that nothing fits."""
    incumbent.raise_bound(prices.bound)
    if incumbent.best or _lacks_room(incumbent, prices.price):
        return
    if prices.bound > incumbent.cutoff:
        incumbent.reason = shortages.exhaustion(incumbent.translation, prices.price)


def _lacks_room(incumbent: Incumbent, price: Floats) -> bool:
    if not incumbent.best and (reason := shortages.shortage(incumbent.translation, price)):
        incumbent.refute(reason)
    return incumbent.reason is not None


def _prove_small(incumbent: Incumbent, pool: WorkerPool) -> None:
    monitor, translation = pool.monitor, incumbent.translation
    if translation.extras is None:
        prices = free_prices(translation.problem)
    else:
        prices = find_prices(translation.problem, monitor.stop, translation.extras)
    prover = new_prover(translation, prices, QUICK)
    incumbent.raise_bound(prover.bound)
    work = 0
    while work < SMALL_WORK and not incumbent.closed and not monitor.is_over(incumbent):
        report = prover.advance(incumbent.cutoff, min(SLICE, SMALL_WORK - work), monitor.stop)
        incumbent.take(report.solution, report.bound)
        work += report.work
