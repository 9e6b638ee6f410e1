"""The work of `repair`: a local search near the plan and, if that fails, the engine."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from gapkopt.form.form import Form, has_gates, used_agents
from gapkopt.form.parts import whole_part
from gapkopt.form.presolve import simplified
from gapkopt.form.problem import evaluate
from gapkopt.form.scales import regret_scale, typical_weights
from gapkopt.form.shrink import Scale
from gapkopt.form.sums import NONE, totals_of
from gapkopt.methods.annealing.candidate import Candidate, Scales
from gapkopt.methods.annealing.run import run as anneal
from gapkopt.methods.annealing.tuning import TOLL
from gapkopt.methods.exchange.tabu import TabuSettings, tabu_search
from gapkopt.methods.exchange.unload import unload
from gapkopt.model.assignment import Assignment
from gapkopt.native.jit import Flags, Ints
from gapkopt.prices.prices import free_prices
from gapkopt.rules.draft import OutOfTime
from gapkopt.stages.cut import Cut, misplaced, narrowed, new_cut
from gapkopt.stages.greedy import blended
from gapkopt.stages.run import Run

CHAIN_WORK = 2000
"""The work for longer chains, for each pair."""

HEAT = 0.2
"""The first temperature of annealing, in fees for a move: few jobs move without need."""

ROUNDS = 5
"""The engine's budget. Once it has a feasible plan, one round will do."""


def repaired(plan: Assignment, is_free: Flags, run: Run) -> Assignment:
    """Return the least violated of a plan and the attempts to mend it."""
    if plan.feasible or not is_free.any() or run.monitor.is_over():
        return plan
    narrow = narrowed(plan, is_free)
    try:
        cut = run.lower(partial(new_cut, plan, is_free, narrow), blended(narrow))
    except OutOfTime:
        return plan
    found = [cut.assignment(pair_of) for pair_of in attempts(cut, run)]
    return min(plan, *reversed(found), key=_violation)


def _violation(plan: Assignment) -> tuple[int, float]:
    return int(misplaced(plan).sum()), plan._total_violation


def attempts(cut: Cut, run: Run) -> Iterator[Ints]:
    """Yield solutions, from the start on. Of those that are feasible, the last is the best."""
    yield cut.start
    if not cut.has_choice or run.monitor.is_over():
        return
    form = _within_reach(cut.form)
    if not form.evaluate(cut.start).violation:
        return
    yield (found := (_shifted if form.extras is None else _annealed)(form, cut, run))
    is_broken = form.evaluate(found).violation > 0
    # One run is too short to choose well which agents to open or close.
    if (is_broken or has_gates(form.extras)) and not run.monitor.is_over():
        budget, anchored = run.rounds(form, ROUNDS), _anchored(form, cut)
        first = cut.start if is_broken else found
        yield run.search(anchored, first, budget, lambda _: budget.work >= budget.limit / ROUNDS)


def _within_reach(form: Form) -> Form:
    """Move each hard limit that no solution can meet to the nearest sum that one might have."""
    problem, extras = form.problem, form.extras
    upper = np.maximum(problem.upper, 0)
    lower = np.minimum(problem.lower, upper)
    if lower.any():
        lower = np.minimum(lower, evaluate(problem, np.arange(len(problem.cost))).load)
    form = form._replace(problem=problem._replace(lower=lower, upper=upper))
    if extras is None:
        return form
    sums, is_hard = extras.sums, extras.sums.rate == np.inf
    upper = np.where(is_hard, np.maximum(sums.upper, sums.lowest), sums.upper)
    most = np.where(is_hard & (sums.gate == NONE), np.minimum(sums.highest, upper), np.inf)
    sums = sums._replace(lower=np.minimum(sums.lower, most), upper=upper)
    return form._replace(extras=extras._replace(sums=sums))


def _shifted(form: Form, cut: Cut, run: Run) -> Ints:
    """Mend the loads by the paper's shifts and swaps, and then by tabu search."""
    problem = form.problem
    unit = np.ones_like(problem.upper) * cut.translation.weight_units[:, None]
    work = int(min(run.effort * CHAIN_WORK * min(len(problem.cost) + 1000, 500_000), 2**62))
    pair_of = run.call(partial(unload, problem, cut.start, unit), work)
    if run.monitor.is_over() or not evaluate(problem, pair_of).violation:
        return pair_of
    surcharge = regret_scale(problem) / typical_weights(problem)
    settings = TabuSettings(np.zeros_like(unit), surcharge, unit, work)
    return run.call(partial(tabu_search, problem, pair_of, settings, run.seed % 2**47), work)[0]


def _annealed(form: Form, cut: Cut, run: Run) -> Ints:
    """Return where one cool run ends, feasible or not."""
    candidate = Candidate(
        whole_part(form := _anchored(form, cut)), free_prices(form.problem), cut.start
    )
    scales, random = Scales(HEAT, TOLL, math.inf, False), np.random.default_rng(run.seed)
    landscape, plan = candidate.plan(scales, random)
    return run.call(partial(anneal, landscape, plan), plan.work).pair_of


def _anchored(form: Form, cut: Cut) -> Form:
    """Return the form in which a move costs a fee and what it loses, and nothing gains."""
    problem, extras, start = form.problem, form.extras, cut.start
    fee = regret_scale(problem) * np.bincount(cut.translation.job_of)[cut.part.jobs]
    cost = np.maximum(problem.cost - problem.cost[start][problem.job], 0) + fee[problem.job]
    cost[start] = 0
    if extras is not None:
        sums, gates, _ = extras
        totals, is_soft = totals_of(sums, evaluate(problem, start).load, start), sums.rate < np.inf
        sums = sums._replace(
            lower=np.where(is_soft, np.minimum(sums.lower, totals), sums.lower),
            upper=np.where(is_soft, np.maximum(sums.upper, totals), sums.upper),
            rate=np.where((sums.extreme == NONE) & ~sums.squared, sums.rate, 0.0),
        )
        gates = gates._replace(cost=np.where(used_agents(problem, start), 0.0, gates.cost))
        extras = extras._replace(sums=sums, gates=gates)
    scale = Scale(1.0, False, 0.0)
    return simplified(Form(problem._replace(cost=cost), extras, scale, form.agents))
