"""Repair and improvement by annealing, for the charges and rules that exchanges do not know.

The seed is fixed and the work is counted, so the same input gives the same result.
"""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from gapkopt.form.extras import matter, used_agents
from gapkopt.form.problem import evaluate
from gapkopt.form.scales import regret_scale
from gapkopt.form.selection import always_open, has_choice, select, select_all
from gapkopt.form.shrink import Scale
from gapkopt.form.translation import Translation
from gapkopt.methods.annealing.candidate import Candidate, Scales
from gapkopt.methods.annealing.method import Annealing
from gapkopt.methods.annealing.run import run
from gapkopt.methods.annealing.tuning import TOLL
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Budget, Lead
from gapkopt.native.jit import Flags, Ints
from gapkopt.prices.lbfgs import cool, new_dual
from gapkopt.prices.prices import free_prices

BASE_WORK, WORK_A_JOB, WORK_A_PAIR = 10_000_000, 20_000, 300
"""A round of work: a few runs, or a few trials of other agents."""

REPAIR_ROUNDS = 15
"""A repair gives up after so many rounds."""

PRICE_ROUNDS = 3
"""The most work for the prices."""

REPAIR_HEAT = 0.2
"""A repair's first temperature, in fees for a move: few jobs move without need."""


def annealed(translation: Translation, start: Ints, rounds: int, stop: Flags) -> Ints:
    """Return a solution that is better than a feasible start, or else the start."""
    incumbent, first = Incumbent(translation), translation.evaluate(start)
    incumbent.offer(first)
    for done in _anneal(incumbent, start, [], stop):
        if done >= rounds:
            break
    best = incumbent.best
    return best.pair_of if best and best.cost < first.cost else start


def mended(translation: Translation, start: Ints, stop: Flags) -> Iterator[Ints]:
    """Yield solutions near a start, of which only the last can be feasible."""
    yield start
    if not len(start) or not translation.evaluate(start).violation:
        return
    anchored = _anchored(translation, start)
    is_open = _agents_to_keep(anchored, start)
    if (found := _one_run(anchored, is_open, start, stop)) is not None:
        yield found
        if not translation.evaluate(found).violation:
            return
    incumbent = Incumbent(anchored)
    for done in _anneal(incumbent, start, [Lead(-math.inf, is_open)], stop):
        if done >= (1 if incumbent.best else REPAIR_ROUNDS):
            break
    if incumbent.best:
        yield incumbent.best.pair_of


def _anneal(incumbent: Incumbent, start: Ints, leads: list[Lead], stop: Flags) -> Iterator[float]:
    """Run annealing's tasks in turn while they can gain; yield the rounds done after each."""
    problem, extras = incumbent.translation.problem, incumbent.translation.extras
    a_round = BASE_WORK + WORK_A_JOB * len(start) + WORK_A_PAIR * len(problem.cost)
    prices = cool(new_dual(problem, extras), PRICE_ROUNDS * a_round, stop)
    incumbent.raise_bound(prices.bound)
    if incumbent.closed or stop[0]:
        return
    budget = Budget(
        exact=False,
        timed=False,
        gap_limit=0.0,
        threads=1,
        seconds_left=lambda: math.inf,
        limit=math.inf,
    )
    annealing = Annealing(incumbent, prices, budget, start, leads, 0)
    while not (incumbent.closed or stop[0]):
        task = annealing.plan()
        budget.work += int(max(task.finish(task.run(stop)), task.work / 4))
        yield budget.work / a_round


def _anchored(translation: Translation, start: Ints) -> Translation:
    """Return the problem in which a move costs a fee and what it loses, and nothing gains."""
    problem, extras = translation.problem, translation.extras
    assert extras
    loss = np.maximum(problem.cost - problem.cost[start][problem.job], 0)
    cost = loss + regret_scale(problem) * np.bincount(translation.job_of)[problem.job]
    cost[start] = 0
    charges = extras.charges._replace(
        opening=np.where(used_agents(problem, start), 0.0, extras.charges.opening),
        soft=np.maximum(extras.charges.soft, evaluate(problem, start).load),
        peak=np.zeros_like(extras.charges.peak),
    )
    extras = extras._replace(charges=charges)
    return attrs.evolve(
        translation,
        problem=problem._replace(cost=cost),
        extras=extras if matter(extras) else None,
        scale=Scale(1.0, False, 0.0),
    )


def _agents_to_keep(translation: Translation, start: Ints) -> Flags:
    """Mark the agents in use, but for those far below their quorum and the emptiest too many."""
    problem, extras = translation.problem, translation.extras
    if extras is None or not has_choice(extras):
        return np.ones(problem.upper.shape[1], bool)
    count = np.bincount(problem.agent[start], minlength=problem.upper.shape[1])
    is_viable = (2 * evaluate(problem, start).load >= extras.charges.quorum).all(axis=0)
    rank = np.where(always_open(problem, extras), np.inf, count * is_viable)
    is_open, real = rank > 0, extras.charges.agents
    is_open[np.argsort(-rank[:real], kind="stable")[extras.charges.max_agents :]] = False
    return is_open


def _one_run(translation: Translation, is_open: Flags, start: Ints, stop: Flags) -> Ints | None:
    """Return where a cool run on the open agents ends, feasible or not."""
    problem, extras = translation.problem, translation.extras
    selection = select_all(problem, None) if extras is None else select(problem, extras, is_open)
    if selection is None:
        return None
    candidate = Candidate(selection, free_prices(selection.problem), selection.project(start))
    scales = Scales(REPAIR_HEAT, TOLL, math.inf, False)
    landscape, plan = candidate.plan(scales, False, np.random.default_rng(0))
    return selection.lift(run(landscape, plan, stop).pair_of)
