"""Search by parts: a few related agents with their jobs go to the whole engine, again and again."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from gapkopt.form.form import Form, has_gates, used_agents
from gapkopt.form.parts import around
from gapkopt.form.problem import Problem, Solution
from gapkopt.form.sums import NONE, charges, excesses, totals_of
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Budget, Shared, Task
from gapkopt.model.ranges import ranges
from gapkopt.native.jit import Flags, Floats, Ints

Engine = Callable[[Shared, Callable[[], bool], Flags], None]

LEAST_PAIRS, LEAST_JOBS, LEAST_AGENTS = 5000, 5000, 8
"""A form needs so many pairs if it has extras, or else so many jobs, and so many agents."""

MANY_PAIRS, DELAY = 100_000, 800_000_000
"""With fewer pairs, runs on the whole gain more at first: the parts wait for so much work."""

FIRST_PAIRS, PAIRS_A_JOB = 600, 0.05
"""A part has at least so many pairs, and more where cutting it out of the other jobs takes long."""

GROWTH, SHRINKAGE = 1.15, 0.95
"""After a part that gains nothing, the next is larger if this one was proven, and else smaller."""

WORK, WORK_A_PAIR = 10_000_000, 3000
CUTTING_WORK, CUTTING_WORK_A_JOB = 3_000_000, 100
"""The engine's work on a part, and the work around it."""

IDLE = 4.0
"""A part has up to so many agents without jobs for each that has some."""


class Solved(NamedTuple):
    """What came of a part."""

    pair_of: Ints | None  # a solution of the whole, if it is no worse
    is_proven: bool
    work: int


def solve_part(
    engine: Engine, form: Form, pair_of: Ints, pairs: Ints, seed: int, stop: Flags
) -> Solved:
    """Run the engine on some pairs (rising), while the other jobs stay as in a solution."""
    work = CUTTING_WORK + CUTTING_WORK_A_JOB * form.jobs
    if stop[0] or not len(pairs) or not (part := around(form, pair_of, pairs)):
        return Solved(None, False, work)
    incumbent, start = Incumbent(part.form), part.project(pair_of)
    if start.min() >= 0:
        incumbent.offer(part.form.evaluate(start))
    budget = Budget(limit=WORK + WORK_A_PAIR * len(pairs), seed=seed)
    engine(Shared(incumbent, budget, start, True), bool, stop)
    found = incumbent.best and part.lift(incumbent.best.pair_of)
    return Solved(found, incumbent.closed, work + budget.work)


class Parts:
    """Hands out parts of the best solution, any number at once."""

    @classmethod
    def of(cls, shared: Shared, engine: Engine) -> Self | None:
        """Return the search, if the form is large and is not itself a part."""
        form = shared.form
        is_large = len(form.problem.cost) >= LEAST_PAIRS if form.extras else form.jobs >= LEAST_JOBS
        suits = is_large and form.agents >= LEAST_AGENTS and shared.budget.threads
        return cls(shared, engine) if suits else None

    def __init__(self, shared: Shared, engine: Engine) -> None:
        self.shared, self.engine, self.incumbent = shared, engine, shared.incumbent
        self.random = np.random.default_rng([shared.budget.seed, 3])
        self.size = self.least_size = FIRST_PAIRS + PAIRS_A_JOB * shared.form.jobs
        self.delay = DELAY if len(shared.form.problem.cost) < MANY_PAIRS else 0
        # The prices of a form with gates count on agents that are open in part.
        form = shared.form
        self.cost = form.problem.cost if has_gates(form.extras) else shared.prices.reduced

    def plan(self) -> Task:
        """Return the next part."""
        base, size = self.incumbent.best, self.size * 2 ** self.random.uniform(-0.5, 0.5)
        assert base
        run = partial(self._run, base, size, int(self.random.integers(2**31)))
        return Task(run, partial(self._finish, base), CUTTING_WORK + WORK + WORK_A_PAIR * size)

    def _run(self, base: Solution, size: float, seed: int, stop: Flags) -> Solved:
        form = self.shared.form
        pairs = _related_pairs(form, base, self.cost, size, np.random.default_rng(seed))
        return solve_part(self.engine, form, base.pair_of, pairs, seed, stop)

    def _finish(self, base: Solution, solved: Solved) -> int:
        incumbent, before = self.incumbent, self.incumbent.cutoff
        if solved.pair_of is not None and incumbent.best:
            # Other tasks may have changed the solution meanwhile, mostly in other places.
            has_moved, evaluate = solved.pair_of != base.pair_of, self.shared.form.evaluate
            if has_moved.any():
                incumbent.offer(
                    evaluate(np.where(has_moved, solved.pair_of, incumbent.best.pair_of))
                )
            if has_moved.any() and incumbent.cutoff == before and incumbent.best is not base:
                incumbent.offer(evaluate(solved.pair_of))
        if incumbent.cutoff == before:
            size = self.size * (GROWTH if solved.is_proven else SHRINKAGE)
            self.size = min(max(size, self.least_size), len(self.cost))
        return solved.work


def _related_pairs(
    form: Form, base: Solution, cost: Floats, size: float, random: Generator
) -> Ints:
    """Return about so many pairs, among agents that are near to each other's jobs."""
    problem = form.problem
    agent_of, is_used = problem.agent[base.pair_of], used_agents(problem, base.pair_of)
    is_chosen, first = np.zeros(len(is_used), np.bool_), _first_job(form, base, random)
    is_chosen[agent_of[first]], out = True, np.flatnonzero(agent_of == form.agents)
    idle = random.uniform(0, IDLE) if has_gates(form.extras) else 0.3
    jobs, most = np.array([first]), max(size / 4, 1)
    for _ in range(30):
        order = _by_nearness(problem, cost, random.permutation(jobs)[:8], random)
        near = order[is_used[order] & ~is_chosen[order]]
        count = np.count_nonzero(is_chosen)
        is_chosen[near[: count // 4 + 1]] = True
        is_free = is_chosen[agent_of]
        is_free[out] = random.random(len(out)) * len(out) < 3 * count
        jobs = np.flatnonzero(is_free)
        jobs = np.append(random.permutation(jobs[jobs != first])[: int(most)], first)
        width = min(count * (1 + idle), len(problem.cost) / form.jobs)
        if len(jobs) * width >= size and count >= 2:
            break
    order = _by_nearness(problem, cost, jobs[-40:], random)
    is_chosen[order[~is_used[order]][: round(idle * np.count_nonzero(is_chosen))]] = True
    is_chosen[form.agents :] = True
    pairs = _pairs_of(problem, np.sort(jobs))
    return pairs[is_chosen[problem.agent[pairs]]]


def _pairs_of(problem: Problem, jobs: Ints) -> Ints:
    first = problem.job_start[jobs]
    return ranges(first, problem.job_start[jobs + 1] - first)


def _by_nearness(problem: Problem, cost: Floats, jobs: Ints, random: Generator) -> Ints:
    """Return the agents of some jobs, by their best rank in the eyes of one, with noise."""
    pairs, sizes = _pairs_of(problem, jobs), problem.job_start[jobs + 1] - problem.job_start[jobs]
    own, first = cost[pairs], np.cumsum(sizes) - sizes
    above = own - np.minimum.reduceat(own, first).repeat(sizes)
    above = (above + 0.02 * above.mean() + 1e-100) * random.uniform(1, 2, len(pairs))
    nearest = np.full(problem.upper.shape[1], np.inf)
    np.minimum.at(nearest, problem.agent[pairs], above)
    known = np.flatnonzero(nearest < np.inf)
    return known[np.argsort(nearest[known])]


def _first_job(form: Form, base: Solution, random: Generator) -> int:
    """Draw a job: mostly one in the dearest sum of an extreme, if there is such a sum."""
    jobs = np.arange(form.jobs)
    if form.extras and (sums := form.extras.sums).extreme.max(initial=NONE) > NONE:
        used = used_agents(form.problem, base.pair_of)
        paid = charges(sums, excesses(sums, totals_of(sums, base.load, base.pair_of), used))
        dearest = (paid * (sums.extreme != NONE) * random.uniform(0.9, 1, len(paid))).argmax()
        if dearest < len(sums.resource) * len(used):
            own = jobs[form.problem.agent[base.pair_of] == dearest % len(used)]
        else:
            entries = np.flatnonzero(sums.owner == dearest)
            own = form.problem.job[np.searchsorted(sums.start, entries, "right") - 1]
        jobs = own if len(own) and random.random() < 0.7 else jobs
    return int(random.choice(jobs))
