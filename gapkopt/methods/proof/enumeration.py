"""Prove a tiny plain problem in one kernel, by depth-first search on the prices' bound.

The bound is weaker than the knapsacks', but here setting those up takes longer than the search.
A node settles the job that has the most to lose, among the pairs that still fit.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from gapkopt.form.problem import Problem, copy, priced
from gapkopt.methods.method import Report, Shared, Task
from gapkopt.native.jit import Flags, Floats, Floats2, Ints, inline, kernel

MOST_PAIRS, MOST_NODES = 64, 20_000
"""Beyond so many pairs, or after so many nodes, the knapsacks are quicker."""

STEPS, FIRST_STEP, DECAY = 40, 3.0, 0.88
"""The subgradient steps that find the prices, the first one's length, and the factor on that."""

ROUNDING, DRIFT = 1e-13, 1e-11
"""A bound is lowered by this share of its terms. Running loads of floats may drift by that."""


class Path(NamedTuple):
    """A search in progress."""

    price: Floats2
    load: Floats2
    spare: Floats2  # the room that not even all free jobs could fill
    pair_of: Ints  # -1 for a job that is free
    best: Ints
    job_at: Ints  # for each depth: the job that it settles
    reduced: Floats  # for each pair
    is_tried: Flags  # for each pair: at the depth of its job


@inline
def _relax(problem: Problem, path: Path) -> float:
    """Give each job its best priced pair; fill in the reduced costs, and return a safe bound."""
    bound = size = 0.0
    path.load[:] = 0
    for job in range(len(path.pair_of)):
        first, end = problem.job_start[job], problem.job_start[job + 1]
        best = first
        for pair in range(first, end):
            path.reduced[pair] = priced(problem, path.price, pair)
            best = pair if path.reduced[pair] < path.reduced[best] else best
        least = path.reduced[best]
        for pair in range(first, end):
            path.reduced[pair] = (path.reduced[pair] - least) * (1 - ROUNDING)
        for r in range(len(path.load)):
            path.load[r, problem.agent[best]] += problem.weight[r, best]
        bound, size = bound + least, size + abs(least) + abs(least - problem.cost[best])
    for r in range(len(path.load)):
        for agent in range(path.load.shape[1]):
            refund = path.price[r, agent] * problem.upper[r, agent]
            bound, size = bound - refund, size + 2 * refund
    return bound - ROUNDING * size


@inline
def _find_prices(problem: Problem, path: Path) -> float:
    """Move each price with its overload, as a share of the capacity; return the last bound."""
    bound, length = _relax(problem, path), 0.0
    for reduced in path.reduced:
        length += FIRST_STEP * reduced / problem.upper.size / path.load.shape[1]
    for _ in range(STEPS):
        for r in range(len(path.load)):
            for agent, room in enumerate(problem.upper[r]):
                if room > 0:
                    change = length * min(path.load[r, agent] / room - 1, 1.0) / room
                    path.price[r, agent] = max(path.price[r, agent] + change, 0.0)
        bound, length = _relax(problem, path), DECAY * length
    path.load[:] = 0
    return bound


@inline
def _fits(problem: Problem, path: Path, pair: int) -> bool:
    agent, fits = problem.agent[pair], True
    for r in range(len(path.load)):
        fits &= path.load[r, agent] + problem.weight[r, pair] <= problem.upper[r, agent]
    return fits


@inline
def _two_best(problem: Problem, path: Path, job: int, allowance: float) -> tuple[float, float]:
    """Return the two least reduced costs that a job can have, and take its pairs off `spare`."""
    best = second = np.inf
    for pair in range(problem.job_start[job], problem.job_start[job + 1]):
        reduced = path.reduced[pair]
        if reduced <= allowance and _fits(problem, path, pair):
            best, second = min(best, reduced), min(second, max(best, reduced))
            for r in range(len(path.load)):
                path.spare[r, problem.agent[pair]] -= problem.weight[r, pair]
    return best, second


@inline
def _most_pressed(problem: Problem, path: Path, allowance: float) -> int:
    """Return the free job with most to lose, or -1 if its pairs and spare room cost too much."""
    chosen, highest, (resources, agents) = -1, -1.0, path.load.shape
    for own in path.pair_of:
        allowance -= path.reduced[own] if own >= 0 else 0.0
    for r in range(resources):
        for agent in range(agents):
            path.spare[r, agent] = problem.upper[r, agent] - path.load[r, agent]
    for job, own in enumerate(path.pair_of):
        if own < 0 and allowance >= 0:
            best, second = _two_best(problem, path, job, allowance)
            allowance -= best
            chosen, highest = (job, second - best) if second - best > highest else (chosen, highest)
    for r in range(resources):
        for agent in range(agents):
            allowance -= path.price[r, agent] * max(path.spare[r, agent], 0.0) * (1 - DRIFT)
    return chosen if allowance >= 0 else -1


@inline
def _next_pair(problem: Problem, path: Path, job: int) -> int:
    """Move a job to the best pair that fits and that it has not tried; if none is left, free it."""
    found, old = -1, path.pair_of[job]
    for pair in range(problem.job_start[job], problem.job_start[job + 1]):
        path.is_tried[pair] &= old >= 0
        is_better = found < 0 or path.reduced[pair] < path.reduced[found]
        if is_better and not path.is_tried[pair] and _fits(problem, path, pair):
            found = pair
    for r in range(len(path.load)):
        if old >= 0:
            path.load[r, problem.agent[old]] -= problem.weight[r, old]
        if found >= 0:
            path.load[r, problem.agent[found]] += problem.weight[r, found]
            path.is_tried[found] = True
    path.pair_of[job] = found
    return found


@kernel
def search(problem: Problem, path: Path, cutoff: float, step: float) -> tuple[float, bool]:
    """Look for solutions within a cutoff, each better by a step; return the last cost, if any.

    Also say whether the search was complete.
    """
    bound, least, depth = _find_prices(problem, path), np.inf, 0
    for _ in range(MOST_NODES):
        if depth == len(path.pair_of):
            cost = 0.0
            for pair in path.pair_of:
                cost += problem.cost[pair]
            if cost <= cutoff:
                least, cutoff = cost, cost - step
                copy(path.best, path.pair_of)
        else:
            path.job_at[depth] = _most_pressed(problem, path, cutoff - bound)
            depth += path.job_at[depth] >= 0
        while depth > 0 and _next_pair(problem, path, path.job_at[depth - 1]) < 0:
            depth -= 1
        if depth == 0:
            return least, True
    return least, False


class Enumeration:
    """The search as a method of one task."""

    head_start = math.inf

    @classmethod
    def of(cls, shared: Shared) -> Self | None:
        """Return the method, if the form is tiny and has only upper limits."""
        problem, extras, *_ = shared.form
        is_tiny = extras is None and len(problem.cost) <= MOST_PAIRS
        return cls(shared) if is_tiny and not problem.lower.any() else None

    def __init__(self, shared: Shared) -> None:
        self.incumbent, self.has_ended = shared.incumbent, False

    def share(self) -> float:
        """Return the share of the work that it asks for: all, once."""
        return float(not self.has_ended)

    def plan(self) -> Task:
        """Return the search."""
        return Task(self._run, self._finish, MOST_NODES * MOST_PAIRS)

    def _run(self, _: Flags) -> Report:
        form, cutoff = self.incumbent.form, self.incumbent.cutoff
        problem, pairs = form.problem, len(form.problem.cost)
        if not problem.whole.all():
            problem = problem._replace(upper=problem.upper * (1 + DRIFT * ~problem.whole[:, None]))
        price, load, spare = np.zeros((3, *problem.upper.shape))
        pair_of, best, job_at = np.full((3, form.jobs), -1)
        reduced, is_tried = np.empty(pairs), np.zeros(pairs, np.bool_)
        path = Path(price, load, spare, pair_of, best, job_at, reduced, is_tried)
        least, is_complete = search(problem, path, float(cutoff), float(form.scale.whole))
        bound = min(least, math.nextafter(cutoff, math.inf))
        if not form.scale.whole and least < math.inf:
            bound -= ROUNDING * float(np.abs(problem.cost[path.best]).sum())
        solution = form.evaluate(path.best) if least < math.inf else None
        return Report(bound if is_complete else -math.inf, solution, 0)

    def _finish(self, report: Report) -> int:
        self.incumbent.take(report.solution, report.bound)
        self.has_ended = True
        return report.work
