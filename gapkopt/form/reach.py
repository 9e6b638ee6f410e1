"""How low and how high each sum can get, if every job takes one of some pairs."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.problem import Problem
from gapkopt.form.sums import Sums, count_terms, in_blocks, term_of
from gapkopt.native.jit import EPSILON, Floats, Ints, inline, kernel, step


class Reach(NamedTuple):
    """For each sum: what all jobs can add to it, and what the job last looked at can."""

    lowest: Floats
    highest: Floats
    job_lowest: Floats
    job_highest: Floats
    pairs_met: Ints  # 0 between jobs
    touched: Ints  # the sums that the job can add to


@inline
def end_of_job(problem: Problem, pairs: Ints, first: int) -> int:
    """Return where the pairs of the job at `first` end, in a rising list."""
    end = first + 1
    while end < len(pairs) and problem.job[pairs[end]] == problem.job[pairs[first]]:
        end += 1
    return end


@step
def reach_of_job(problem: Problem, sums: Sums, reach: Reach, pairs: Ints) -> int:
    """Fill in what one job with these pairs can add; return how many sums it touches."""
    touched = 0
    for pair in pairs:
        for term in range(count_terms(sums, pair)):
            k, factor = term_of(problem, sums, pair, term)
            if reach.pairs_met[k] == 0:
                reach.touched[touched] = k
                reach.job_lowest[k] = reach.job_highest[k] = factor
                touched += 1
            reach.pairs_met[k] += 1
            reach.job_lowest[k] = min(reach.job_lowest[k], factor)
            reach.job_highest[k] = max(reach.job_highest[k], factor)
    for k in reach.touched[:touched]:
        if reach.pairs_met[k] < len(pairs):
            reach.job_lowest[k] = min(reach.job_lowest[k], 0.0)
            reach.job_highest[k] = max(reach.job_highest[k], 0.0)
        reach.pairs_met[k] = 0
    return touched


@kernel
def fill_reach(problem: Problem, sums: Sums, reach: Reach, pairs: Ints) -> None:
    """Fill in what the jobs can add up to on these pairs, which rise."""
    reach.lowest[:] = 0
    reach.highest[:] = 0
    first = 0
    while first < len(pairs):
        end = end_of_job(problem, pairs, first)
        for k in reach.touched[: reach_of_job(problem, sums, reach, pairs[first:end])]:
            reach.lowest[k] += reach.job_lowest[k]
            reach.highest[k] += reach.job_highest[k]
        first = end


def new_reach(sums: Sums) -> Reach:
    """Return room for the reach of these sums."""
    count = len(sums.lower)
    return Reach(*np.zeros((4, count)), *np.zeros((2, count), np.int64))


def sizes_of(problem: Problem, sums: Sums) -> Floats:
    """Return for each sum the most that its terms can add up to, whatever their signs."""
    largest, factor = np.zeros(len(sums.lower)), np.abs(sums.factor)
    np.maximum.at(largest, sums.owner.astype(np.intp), factor)
    size = np.minimum(
        np.bincount(sums.owner, factor, len(largest)), len(problem.job_start) * largest
    )
    in_blocks(sums, size, problem.upper.shape[1])[:] = np.abs(problem.upper[sums.resource])
    return size


def with_reach(problem: Problem, sums: Sums) -> Sums:
    """Return the sums with `lowest` and `highest` as close as single jobs and hard limits tell."""
    reach, agents = new_reach(sums), problem.upper.shape[1]
    fill_reach(problem, sums, reach, np.arange(len(problem.cost)))
    lowest, highest = in_blocks(sums, reach.lowest, agents), in_blocks(sums, reach.highest, agents)
    np.maximum(lowest, problem.lower[sums.resource], out=lowest)
    np.minimum(highest, problem.upper[sums.resource], out=highest)
    return sums._replace(lowest=reach.lowest, highest=reach.highest)


def with_rounding(form: Form) -> Form:
    """Widen the windows by what rounding can move a sum, so that no proof rests on it."""
    if form.extras is None or form.extras.sums.whole.all():
        return form
    sums = form.extras.sums
    leeway = ~sums.whole * (2 * EPSILON * (form.jobs + 2) * sizes_of(form.problem, sums))
    sums = sums._replace(lower=sums.lower - leeway, upper=sums.upper + leeway)
    return form._replace(extras=form.extras._replace(sums=sums))
