"""Complete a start: place the jobs that it lacks around the others, which stay where they are."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.parts import Part, around
from gapkopt.form.problem import Solution, evaluate
from gapkopt.methods.evident import take_evident
from gapkopt.methods.greedy import first_answer
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Shared
from gapkopt.model.ranges import ranges
from gapkopt.native.jit import Ints
from gapkopt.solver.engine import run_engine

BASE_WORK, WORK_A_PAIR, SHARE = 20_000_000, 2_000, 0.2
"""The search among the newcomers gets so much, and at most this share of the work or time."""


def place_newcomers(shared: Shared, watch: Callable[[], bool]) -> None:
    """Complete the start by a greedy rule, then by a short search; offer what is feasible."""
    form, incumbent, budget = shared.form, shared.incumbent, shared.budget
    if not shared.is_start_given or (part := _part_of_newcomers(form, shared.start)) is None:
        return
    own = Incumbent(part.form)

    def take(solution: Solution) -> bool:
        incumbent.offer(whole := form.evaluate(part.lift(solution.pair_of)))
        given = shared.start
        shared.start = np.where((given >= 0) & bool(whole.violation), given, whole.pair_of)
        return not whole.violation

    greedy = first_answer(part.form, np.zeros(1, bool))
    own.offer(greedy)
    is_feasible = take(greedy)
    take_evident(incumbent)
    # If the old jobs break a rule among themselves, no place for the new ones will mend it.
    if watch() or incumbent.closed or not (is_feasible or greedy.violation):
        return
    work = min(BASE_WORK + WORK_A_PAIR * len(part.form.problem.cost), SHARE * budget.limit)
    left = budget.seconds_left()
    reserve = (1 - SHARE) * left if left < math.inf else -math.inf
    brief = attrs.evolve(budget, limit=work, timed=False, exact=False, gap_limit=0.0, work=0)
    run_engine(
        Shared(own, brief, greedy.pair_of), lambda: watch() or budget.seconds_left() < reserve
    )
    if own.best:
        take(own.best)


def _part_of_newcomers(form: Form, start: Ints) -> Part | None:
    """Return the part of the jobs without a pair or a place, unless that is none or all.

    Those that are left out have no place, nor have those of an overloaded agent.
    """
    problem, is_new = form.problem, start < 0
    is_unsettled = (evaluate(problem, start).load - problem.upper).max(axis=0) > 0
    is_unsettled[form.agents :] = True
    is_new[~is_new] = is_unsettled[problem.agent[start[~is_new]]]
    first, sizes = problem.job_start[:-1][is_new], np.diff(problem.job_start)[is_new]
    if not 0 < len(sizes) < form.jobs or not sizes.all():
        return None
    return around(form, start, ranges(first, sizes))
