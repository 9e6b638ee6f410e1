"""Let HiGHS search some of a problem's pairs, with all its extras.

HiGHS works to tolerances, so it gets a slightly looser problem, its bound is lowered by a margin,
and its solutions count only if they pass our own check.
"""

import logging
import math
import time
from contextlib import nullcontext
from functools import partial

import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.mip import formulate
from gapkopt.form.presolve import keep_pairs
from gapkopt.form.problem import Problem, Solution
from gapkopt.highs.margins import search_within, work_of
from gapkopt.highs.session import Found, Session
from gapkopt.methods.method import Report
from gapkopt.model.pairs import per_job
from gapkopt.native.jit import EPSILON, Flags, Ints


def hand_over(
    form: Form,
    kept: Ints,
    cutoff: float,
    stop: Flags,
    *,
    gap: float = 0.0,
    seconds: float = math.inf,
    nodes: int | None = None,
    session: Session | None = None,
) -> Report:
    """Search the `kept` pairs (rising), until the bound is within `gap` of a solution.

    The bound holds for the solutions on those pairs that cost `cutoff` or less. Without `seconds`
    the report is repeatable. Without a `session`, one is started and closed.
    """
    deadline = time.perf_counter() + seconds
    problem, beyond = form.problem, math.nextafter(cutoff, math.inf)
    start = np.searchsorted(kept, problem.job_start)
    if (np.diff(start) == 0).any():
        return Report(math.inf, None, 0)
    if len(kept) == len(start) - 1:
        only = form.evaluate(kept)
        return Report(math.inf if only.violation else only.cost, only, 0)

    # HiGHS sees each cost above its job's least. A pair that alone passes the cutoff is dropped.
    least = per_job(np.minimum, problem.cost[kept], start)
    rounding = 0.0 if form.scale.whole else 8 * EPSILON * float(np.abs(least).sum())
    offset = math.fsum(least) - rounding
    room = cutoff - offset
    room += 0.0 if form.scale.whole else 8 * EPSILON * abs(room)
    if room < 0:
        return Report(beyond, None, 0)
    cost = problem.cost[kept] - least[problem.job[kept]]
    kept, cost = kept[cost <= room], cost[cost <= room]
    part = keep_pairs(form, kept)
    program = formulate(part._replace(problem=part.problem._replace(cost=cost)))

    def over() -> bool:
        return bool(stop[0]) or time.perf_counter() > deadline

    options = {} if nodes is None else {"mip_max_nodes": nodes}
    search = partial(search_within, pairs=len(kept), jobs=form.jobs)
    try:
        with nullcontext(session) if session else Session() as running:
            found = search(running, program, room, over, gap=gap, options=options)
    except OSError as error:
        logging.getLogger("gapkopt").info("Going on without HiGHS: %s", error)
        return Report(-math.inf, None, 0)
    bound = max(found.bound + offset, beyond) if found.bound > room else found.bound + offset
    return Report(bound, _best_solution(form, part.problem, kept, found), work_of(program, found))


def _best_solution(form: Form, part: Problem, kept: Ints, found: Found) -> Solution | None:
    """Return the best of HiGHS's solutions that place each job once, as one of the whole."""
    jobs = np.arange(len(part.job_start) - 1)
    chosen = (np.flatnonzero(values[: len(kept)] > 0.5) for values in found.solutions)
    complete = (kept[pairs] for pairs in chosen if np.array_equal(part.job[pairs], jobs))
    solutions = map(form.evaluate, complete)
    return min(solutions, key=lambda s: (s.violation > 0, s.cost), default=None)
