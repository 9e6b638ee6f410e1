"""Choose the pairs that a run may use: for each job, those of least reduced cost."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem
from gapkopt.native.jit import Flags, Floats, Ints, draw, kernel, step


class Width(NamedTuple):
    """A job keeps its pairs up to `near`, `most` at most, and `fewest` if up to `far`."""

    near: float
    far: float
    fewest: int
    most: int


class Scope(NamedTuple):
    """What a run may change. Every job keeps its pair in `base`, unless that is -1."""

    base: Ints
    open_agent: Flags


@step
def _rank(
    problem: Problem, reduced: Floats, job: int, width: Width, scope: Scope, top: Ints, turn: int
) -> int:
    """Put a job's best pairs into `top`, best first, and return how many it keeps."""
    first, end = problem.job_start[job], problem.job_start[job + 1]
    count, cutoff = 0, width.far
    for k in range(first + turn, end + turn):
        pair = k if k < end else k - (end - first)
        if reduced[pair] < cutoff and scope.open_agent[problem.agent[pair]]:
            place = min(count, width.most - 1)
            while place > 0 and reduced[top[place - 1]] > reduced[pair]:
                top[place] = top[place - 1]
                place -= 1
            top[place] = pair
            count = min(count + 1, width.most)
            if count == width.most:
                cutoff = reduced[top[count - 1]]
    while count > width.fewest and reduced[top[count - 1]] > width.near:
        count -= 1
    return count


@kernel
def _select(
    problem: Problem, reduced: Floats, width: Width, scope: Scope, random: Ints, kept: Ints
) -> int:
    size = 0
    for job in range(len(scope.base)):
        top, base, count = kept[size:], scope.base[job], 0
        if base < 0 or scope.open_agent[problem.agent[base]]:
            # Starting anywhere spreads ties, of which identical agents make many.
            turn = draw(random, problem.job_start[job + 1] - problem.job_start[job])
            count = _rank(problem, reduced, job, width, scope, top, turn)
        lacks_base = base >= 0
        for k in range(count):
            lacks_base &= top[k] != base
        if lacks_base:
            top[count] = base
            count += 1
        for k in range(1, count):
            while k > 0 and top[k - 1] > top[k]:
                top[k - 1], top[k] = top[k], top[k - 1]
                k -= 1
        size += count
    return size


def whole_scope(problem: Problem, base: Ints | None = None) -> Scope:
    """Return the scope of a run that may change everything."""
    jobs, agents = len(problem.job_start) - 1, problem.upper.shape[1]
    base = np.full(jobs, -1) if base is None else base
    return Scope(base, np.ones(agents, np.bool_))


def shortlist(problem: Problem, reduced: Floats, width: Width, scope: Scope, seed: int) -> Ints:
    """Return the kept pairs, rising."""
    kept = np.empty(min(len(reduced), len(scope.base) * (width.most + 1)), np.int64)
    return kept[: _select(problem, reduced, width, scope, np.array([seed]), kept)]
