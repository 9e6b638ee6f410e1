"""The work of `improve`: level by level, by exchanges or by the engine."""

import time
from contextlib import suppress
from functools import partial

import numpy as np

from gapkopt.form.form import Form, used_agents
from gapkopt.form.presolve import simplified
from gapkopt.form.problem import evaluate
from gapkopt.form.sums import NONE, totals_of
from gapkopt.methods.exchange.exchange import Extent, exchange
from gapkopt.model.assignment import Assignment, is_better
from gapkopt.model.groups import chained
from gapkopt.model.ranges import owners
from gapkopt.native.jit import Flags, Ints
from gapkopt.rules.draft import Aim, OutOfTime
from gapkopt.solver.standing import Standing
from gapkopt.solver.weighing import Weighing
from gapkopt.stages.cut import Cut, misplaced, narrowed, new_cut, touching
from gapkopt.stages.run import Run, Watch

EXHAUSTIVE = 2e9
"""The most exchanges, before pruning, that are searched in full: seconds at worst."""

BRANCHES = 81
"""About how many exchanges a narrowed search follows from one job."""

MOST_ROUNDS = 100
"""The engine stands in for exchanges for k rounds, but a huge k only means "any length"."""

FULL_BUDGET_JOBS = 200
"""With fewer free jobs than this, the engine's search gets that share of the work of `solve`."""

TRIES = 4
"""A level is tried so often, with larger factors, while its gains cost a higher level."""


def improved(plan: Assignment, is_free: Flags, k: int | None, run: Run) -> Assignment:
    """Improve each level by exchanges of up to `k` moves or, if that is None, by the engine."""
    is_free = is_free & ~stuck(plan)
    if not is_free.any() or run.monitor.is_over():
        return plan
    standing = Standing(narrowed(plan, is_free), None, 0.0)
    weighing, standing.answer = Weighing(standing, run.monitor.aim), plan
    with suppress(OutOfTime):
        for priority in plan.instance._priorities:
            _improve_level(weighing, priority, is_free, k, run)
    return standing.answer


def _improve_level(
    weighing: Weighing, priority: int, is_free: Flags, k: int | None, run: Run
) -> None:
    standing, priorities = weighing.standing, weighing.instance._priorities
    share = 2 / (len(priorities) - priorities.index(priority) + 1)
    for _ in range(TRIES):
        if run.monitor.is_over() or (len(priorities) > 1 and not weighing.size(priority).swing):
            return
        assert standing.answer
        aim, _ = weighing.aim(priority)
        cut = run.lower(partial(new_cut, standing.answer, is_free, weighing.instance), aim)
        judge = _Judge(cut, weighing, aim)
        judge(attempt(cut, k, run, share, judge if len(aim.factors) > 1 else None))
        standing.answer = judge.best
        if not judge.is_refuted:
            return


class _Judge:
    """Keeps the best plan of an attempt, and says when one gives a higher level away."""

    def __init__(self, cut: Cut, weighing: Weighing, aim: Aim) -> None:
        self.cut, self.weighing, self.aim = cut, weighing, aim
        self.best, self.seen, self.is_refuted = cut.plan, cut.start, False

    def __call__(self, pair_of: Ints) -> bool:
        if pair_of is not self.seen and not self.is_refuted:
            self.seen, plan = pair_of, self.cut.assignment(pair_of)
            # The kernels add floats in another order than the checker, which has the last word.
            if is_better(plan, self.best) and plan._total_violation <= self.best._total_violation:
                self.best = plan
            self.is_refuted = self.weighing.is_refuted(
                self.aim, self.weighing.standing.costs_of(plan)
            )
        return self.is_refuted


def stuck(plan: Assignment) -> Flags:
    """Mark the misplaced jobs, and those of each group that is broken or has one."""
    instance, is_misplaced = plan.instance, misplaced(plan)
    is_stuck = is_misplaced.copy()
    for groups, is_apart in ((instance.together, False), (instance.apart, True)):
        if groups is None or plan.feasible:
            continue
        groups = groups if is_apart else chained(groups)
        group, agent = owners(groups.start), plan.agent_of[groups.member]
        is_broken, m = touching(groups, is_misplaced), len(instance.agents)
        if is_apart:
            place = np.sort((group * m + agent)[agent >= 0])
            is_broken[place[1:][place[1:] == place[:-1]] // m] = True
        else:
            is_broken[group[agent != agent[groups.start[group]]]] = True
        is_stuck[groups.member[is_broken[group]]] = True
    return is_stuck


def attempt(
    cut: Cut, k: int | None, run: Run, share: float = 1.0, watch: Watch | None = None
) -> Ints:
    """Lower the cost of a cut, within a share of the time that is left."""
    if not cut.has_choice or run.monitor.is_over():
        return cut.start
    form = _widened(cut.form, cut.start)
    if k is not None and form.extras is None:
        return _exchanged(form, cut.start, k, run)
    if k is not None:
        budget = run.rounds(form, min(k, MOST_ROUNDS))
    else:
        budget = run.monitor.budget(len(form.problem.cost), min(form.jobs / FULL_BUDGET_JOBS, 1))
        until = time.perf_counter() + share * run.monitor.seconds_left()
        budget.seconds_left = lambda: max(until - time.perf_counter(), 0.0)
    return run.search(form, cut.start, budget, watch)


def _widened(form: Form, start: Ints) -> Form:
    """Return the form with each hard limit that a solution breaks moved to its sum."""
    problem, extras, load = form.problem, form.extras, evaluate(form.problem, start).load
    if not form.evaluate(start).violation:
        return form
    if extras is not None:
        sums, gates, used = extras.sums, extras.gates, used_agents(problem, start)
        totals, is_hard = totals_of(sums, load, start), sums.rate == np.inf
        binds = is_hard & ((sums.gate == NONE) | used[sums.gate])
        sums = sums._replace(
            lower=np.where(binds, np.minimum(sums.lower, totals), sums.lower),
            upper=np.where(is_hard, np.maximum(sums.upper, totals), sums.upper),
        )
        most = max(gates.most, int(np.count_nonzero(used & gates.counts)))
        extras = extras._replace(sums=sums, gates=gates._replace(most=most))
    lower, upper = np.minimum(problem.lower, load), np.maximum(problem.upper, load)
    problem = problem._replace(lower=lower, upper=upper)
    return simplified(form._replace(problem=problem, extras=extras))


def _exchanged(form: Form, pair_of: Ints, k: int, run: Run) -> Ints:
    """Make exchanges of rising length."""
    for depth in range(1, min(k, form.jobs) + 1):
        if run.monitor.is_over():
            break
        count, breadth = len(form.problem.cost) * form.jobs ** (depth - 1), 0
        if depth > 1 and count > run.effort * EXHAUSTIVE:
            breadth = max(int((run.effort * BRANCHES) ** (1 / (depth - 1)) + 0.5), 1)
        task = partial(exchange, form.problem, pair_of, Extent(depth, breadth))
        pair_of = run.call(task, max(count, len(form.problem.cost) * form.jobs))
    return pair_of
