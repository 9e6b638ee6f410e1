"""Repair and improvement by annealing, for the charges and rules that exchanges do not know.

The seed is fixed and the work is counted, so the same input gives the same result.
"""

import math
from collections.abc import Iterator

import numpy as np

from gapkopt.form.agents import always_open
from gapkopt.form.form import Form, has_gates, used_agents
from gapkopt.form.loads import loads_of
from gapkopt.form.parts import on_open_agents
from gapkopt.form.presolve import simplified
from gapkopt.form.problem import evaluate
from gapkopt.form.scales import regret_scale
from gapkopt.form.shrink import Scale
from gapkopt.form.sums import NONE, totals_of
from gapkopt.methods.annealing.candidate import Candidate, Scales
from gapkopt.methods.annealing.method import Annealing
from gapkopt.methods.annealing.run import run
from gapkopt.methods.annealing.tuning import TOLL
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Budget, Lead, Shared
from gapkopt.native.jit import Flags, Ints
from gapkopt.prices.lbfgs import cool, new_dual
from gapkopt.prices.prices import free_prices
from gapkopt.rules.translation import Translation

BASE_WORK, WORK_A_JOB, WORK_A_PAIR = 10_000_000, 20_000, 300
"""A round of work: a few runs, or a few trials of other agents."""

REPAIR_ROUNDS = 15
"""A repair gives up after so many rounds."""

PRICE_ROUNDS = 3
"""The most work for the prices."""

REPAIR_HEAT = 0.2
"""A repair's first temperature, in fees for a move: few jobs move without need."""


def annealed(form: Form, start: Ints, rounds: int, stop: Flags) -> Ints:
    """Return a solution that is better than a feasible start, or else the start."""
    incumbent, first = Incumbent(form), form.evaluate(start)
    incumbent.offer(first)
    for done in _anneal(incumbent, start, [], stop):
        if done >= rounds:
            break
    best = incumbent.best
    return best.pair_of if best and best.cost < first.cost else start


def mended(translation: Translation, start: Ints, stop: Flags) -> Iterator[Ints]:
    """Yield solutions near a start, of which only the last can be feasible."""
    yield start
    if not len(start) or not translation.form.evaluate(start).violation:
        return
    anchored = _anchored(translation, start)
    is_open = _agents_to_keep(anchored, start)
    if (found := _one_run(anchored, is_open, start, stop)) is not None:
        yield found
        if not translation.form.evaluate(found).violation:
            return
    incumbent = Incumbent(anchored)
    for done in _anneal(incumbent, start, [Lead(-math.inf, is_open)], stop):
        if done >= (1 if incumbent.best else REPAIR_ROUNDS):
            break
    if incumbent.best:
        yield incumbent.best.pair_of


def _anneal(incumbent: Incumbent, start: Ints, leads: list[Lead], stop: Flags) -> Iterator[float]:
    """Run annealing's tasks in turn while they can gain; yield the rounds done after each."""
    problem = incumbent.form.problem
    a_round = BASE_WORK + WORK_A_JOB * len(start) + WORK_A_PAIR * len(problem.cost)
    prices = cool(new_dual(incumbent.form), PRICE_ROUNDS * a_round, stop)
    incumbent.raise_bound(prices.bound)
    if incumbent.closed or stop[0]:
        return
    budget = Budget()
    shared = Shared(incumbent, budget, start, leads=leads)
    shared.prices = prices
    annealing = Annealing(shared)
    while not (incumbent.closed or stop[0]):
        task = annealing.plan()
        budget.work += int(max(task.finish(task.run(stop)), task.work / 4))
        yield budget.work / a_round


def _anchored(translation: Translation, start: Ints) -> Form:
    """Return the form in which a move costs a fee and what it loses, and nothing gains."""
    problem, extras, _, agents, _ = translation.form
    assert extras
    loss = np.maximum(problem.cost - problem.cost[start][problem.job], 0)
    cost = loss + regret_scale(problem) * np.bincount(translation.job_of)[problem.job]
    cost[start] = 0
    sums, gates, _ = extras
    totals, is_soft = totals_of(sums, evaluate(problem, start).load, start), sums.rate < np.inf
    sums = sums._replace(
        lower=np.where(is_soft, np.minimum(sums.lower, totals), sums.lower),
        upper=np.where(is_soft, np.maximum(sums.upper, totals), sums.upper),
        rate=np.where((sums.extreme == NONE) & ~sums.squared, sums.rate, 0.0),
    )
    gates = gates._replace(cost=np.where(used_agents(problem, start), 0.0, gates.cost))
    extras = extras._replace(sums=sums, gates=gates)
    return simplified(Form(problem._replace(cost=cost), extras, Scale(1.0, False, 0.0), agents))


def _agents_to_keep(form: Form, start: Ints) -> Flags:
    """Mark the agents in use, but for those far below their quorum and the emptiest too many."""
    problem, extras = form.problem, form.extras
    if extras is None or not has_gates(extras):
        return np.ones(problem.upper.shape[1], bool)
    count = np.bincount(problem.agent[start], minlength=problem.upper.shape[1])
    is_viable = (2 * evaluate(problem, start).load >= loads_of(form).quorum).all(axis=0)
    rank = np.where(always_open(form), np.inf, count * is_viable)
    is_open, counted = rank > 0, np.flatnonzero(extras.gates.counts)
    is_open[counted[np.argsort(-rank[counted], kind="stable")[extras.gates.most :]]] = False
    return is_open


def _one_run(form: Form, is_open: Flags, start: Ints, stop: Flags) -> Ints | None:
    """Return where a cool run on the open agents ends, feasible or not."""
    if (part := on_open_agents(form, is_open)) is None:
        return None
    candidate = Candidate(part, free_prices(part.form.problem), part.project(start))
    scales = Scales(REPAIR_HEAT, TOLL, math.inf, False)
    landscape, plan = candidate.plan(scales, False, np.random.default_rng(0))
    return part.lift(run(landscape, plan, stop).pair_of)
