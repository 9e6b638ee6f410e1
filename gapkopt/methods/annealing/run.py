"""One run: complete a start, and anneal it."""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from gapkopt.methods.annealing.anneal import Schedule, anneal
from gapkopt.methods.annealing.insert import Preference
from gapkopt.methods.annealing.landscape import Landscape, completed
from gapkopt.methods.annealing.penalties import new_penalties
from gapkopt.methods.annealing.proposals import Guide
from gapkopt.methods.annealing.subsets import new_moves
from gapkopt.native.jit import Flags, Floats, Ints

COOLING = 30.0
"""The first temperature over the last, at least."""

ROUND_WORK_A_SUM, TOTAL_GROWTH, MOST_GROWTH = 12, 80.0, 0.5
"""The work between two updates of the penalties is at least twice what an update takes. In few
rounds they grow faster, to add up to so much in the logarithm, up to so much a round."""

LEAST_PENALTY, UNHURRIED = (3.0, 40.0), 50_000
"""The least penalty in temperatures: the first with so much work a job, and up to the second with
less, since a hurried run cannot mend much."""

WIDTH = 5.0
"""A shortlist is this many gaps wide at least, and at most as wide as the gap of all agents."""

ANCHORED = (0.15, 0.85)
"""An extreme is held at its first level for a share of the run that is drawn from this range."""

OVERTIME = 0.7
"""A run that has no solution at its end goes on for this share of its work."""

OVERHEAD = 300_000
"""The work of setting up a run."""


class Pace(NamedTuple):
    """How fast the penalties move."""

    rounds: float  # the most updates in a run
    work_an_agent: int  # the least work between two
    growth: float  # of a broken limit's penalty in a round, in the logarithm
    broken_at_first: float  # the share of the limits that are broken early in a run
    broken_at_last: float  # the number that are at its end


USUAL, TIGHT = Pace(3000, 400, 0.1, 0.25, 0.15), Pace(math.inf, 150, 0.4, 0.05, 0.05)
"""Where it is hard to end feasible at all, penalties rise fast and fall slowly. They then drive
the search out of each trap, as in Morris's breakout method."""


class Focus(Enum):
    """What a run lowers, beside its penalties."""

    COST, WEIGHT, NOTHING = range(3)


class RunSettings(NamedTuple):
    """What sets one run apart from another."""

    start: Ints  # a job may have the pair -1
    work: float
    gap: float  # to the bound, for each agent
    heat: float  # the first temperature, as a share of that
    coldest: float  # the last temperature is no higher
    toll: float  # for breaking a limit at all, as a share of its penalty
    relocations: float
    focus: Focus
    is_tight: bool  # other runs have ended infeasible
    is_smoothed: bool
    level: Floats  # for each extreme: where it is held at first
    cheapest: float  # these five are as in `Schedule`
    cutoff: float
    step: float
    known: float
    goal: float
    seed: int


ANY_SOLUTION = 1e300
"""A goal that every solution meets."""


class Outcome(NamedTuple):
    """Where a run ended."""

    pair_of: Ints  # the best solution within the limits or, failing that, the last
    broken: int  # the limits that it breaks
    work: int


def run(landscape: Landscape, plan: RunSettings, stop: Flags) -> Outcome:
    """Make one run."""
    form, prices, limits = landscape
    problem, extras = form.problem, form.extras
    agents, random = problem.upper.shape[1], np.random.default_rng(plan.seed)
    schedule = _schedule(landscape, plan, random.uniform(*ANCHORED))
    hottest = schedule.temperature[0]
    state, work = completed(
        landscape, plan.start, Preference(prices.reduced, np.zeros(agents), 1e-6 * hottest)
    )
    shortlist = _shortlist(landscape, plan, state.pair_of, random.random())
    guide = Guide(prices.reduced, shortlist, np.array([plan.seed]))
    level = plan.level[: len(limits.member_start) - 1]
    penalties, moves = new_penalties(limits, hottest, level), new_moves(limits.sums)
    if len(shortlist):
        work += anneal(problem, extras, limits, guide, state, penalties, moves, schedule, stop)
    work += OVERHEAD + 2 * len(problem.cost)
    if state.best_cost[0] < np.inf:
        return Outcome(state.best, 0, work)
    return Outcome(state.pair_of, int(state.broken[0]), work)


def _schedule(landscape: Landscape, plan: RunSettings, anchored: float) -> Schedule:
    agents, hottest = landscape.form.problem.upper.shape[1], plan.heat * plan.gap
    pace = TIGHT if plan.is_tight else USUAL
    a_round = max(pace.work_an_agent * agents, ROUND_WORK_A_SUM * len(landscape.limits.price))
    rounds = max(int(plan.work) // a_round, 1)
    hurry = UNHURRIED * len(plan.start) / (plan.work + 1)
    return Schedule(
        work=max(int(plan.work), 1),
        overtime=int(OVERTIME * plan.work),
        rounds=int(min(rounds, pace.rounds)),
        temperature=(hottest, min(hottest / COOLING, plan.coldest)),
        broken=(pace.broken_at_first, min(pace.broken_at_last / agents, pace.broken_at_first)),
        reach=plan.gap,
        least_penalty=float(np.clip(LEAST_PENALTY[0] * hurry, *LEAST_PENALTY)),
        growth=min(max(pace.growth, TOTAL_GROWTH / rounds), MOST_GROWTH),
        toll=plan.toll,
        relocations=plan.relocations,
        is_smoothed=plan.is_smoothed,
        anchored=anchored,
        turn=plan.seed,
        cheapest=plan.cheapest,
        cutoff=float(plan.cutoff),
        step=plan.step,
        known=plan.known,
        goal=float(plan.goal),
    )


def _shortlist(landscape: Landscape, plan: RunSettings, pair_of: Ints, openness: float) -> Ints:
    """Return the pairs that most steps start from: those of low reduced cost."""
    problem, reduced = landscape.form.problem, landscape.prices.reduced
    width = WIDTH * max(problem.upper.shape[1] / WIDTH, 1) ** openness
    is_listed = reduced <= width * (1 + 2 * plan.heat) * plan.gap
    is_listed[pair_of] = True
    pairs = np.flatnonzero(is_listed)
    job = problem.job[pairs]
    is_free = np.bincount(job, minlength=len(pair_of)) > 1
    return pairs[is_free[job]] if is_free.any() else np.arange(len(reduced))
