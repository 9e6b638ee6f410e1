"""The annealing loop.

A step draws a few moves between two agents, adds logistic noise at the temperature to each, and
makes the best subset of them. For moves that do not interact that is exactly a heat bath.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.exclusions import groups_of
from gapkopt.form.form import Extras
from gapkopt.form.problem import Problem
from gapkopt.methods.annealing.extremes import press_levels, smooth_levels
from gapkopt.methods.annealing.limits import Limits
from gapkopt.methods.annealing.penalties import Penalties, Update, adapt
from gapkopt.methods.annealing.proposals import (
    Guide,
    blocking_move,
    gather,
    likely_move,
    mending_move,
    mending_term,
    own_energy,
)
from gapkopt.methods.annealing.relocation import MOST_RELOCATED, relocate
from gapkopt.methods.annealing.state import State, keep_if_best, release, take
from gapkopt.methods.annealing.subsets import MOST_MOVES, Moves, best_subset
from gapkopt.native.jit import Flags, draw, inline, kernel

_QUANTILES = (np.arange(1024) + 0.5) / 1024
LOGISTIC = np.log(_QUANTILES / (1 - _QUANTILES))
REACHES = -np.log(_QUANTILES) / np.sqrt(_QUANTILES)
"""Tables to draw from: the noise, and how far a step looks, which has a long tail."""

STIFFENING = 0.7
"""Overload is cheap at first, and has its true cost from this share of a run on."""

MELTING = 0.3
"""For this share of a run its start is not kept as the best, so that it can end somewhere new."""


MOVES = (4, 9)
"""The fewest and the most moves that a step weighs."""

SMOOTHING = (2.0, 1.0)
"""An extreme is smoothed by the temperature times this power of its size, at first and at last."""

MENDING = 0.85
"""The share of the steps that start at an agent or a sum in trouble, while there is one."""


class Schedule(NamedTuple):
    """How a run cools. Each pair of numbers is for its start and its end."""

    work: int
    overtime: int  # it goes on for so much more, as cold as it ends, while it has no solution
    rounds: int  # the penalties are updated before each
    temperature: tuple[float, float]
    broken: tuple[float, float]  # the share of the time that a limit may be broken
    reach: float  # the usual rise in reduced cost that a move may bring, beyond the temperature
    least_penalty: float  # in temperatures
    growth: float  # of a penalty in a round, in the logarithm
    toll: float
    relocations: float  # the share of the steps towards a closed agent that are such
    is_smoothed: bool  # its extremes are, and not pressed
    anchored: float  # for this share of the run the levels stay where they were put
    turn: int  # the extreme that is pressed first
    cheapest: float  # the sum of the jobs' cheapest pairs
    cutoff: float  # only a cost within this is of interest
    step: float  # the least gain that counts
    known: float  # early in the run, a solution that costs this or more is not kept
    goal: float  # a cost that ends the run


@inline
def _between(ends: tuple[float, float], progress: float) -> float:
    return float(ends[0] * np.exp(progress * np.log(ends[1] / ends[0])))


@inline
def _first_move(
    problem: Problem,
    extras: Extras | None,
    limits: Limits,
    guide: Guide,
    state: State,
    penalties: Penalties,
    reach: float,
) -> tuple[int, float]:
    """Return the pair that a step starts from, or -1, and how far its other moves may reach."""
    count = penalties.troubled_count[0]
    if count and draw(guide.random, 1024) < 1024 * MENDING:
        who = penalties.troubled[draw(guide.random, count)]
        if who >= 0:
            return mending_move(problem, guide, state, who), 4 * reach
        if extras is not None:
            is_short = state.total[-1 - who] < penalties.lower[-1 - who]
            pair = mending_term(problem, limits, guide, state, -1 - who, is_short)
            if pair >= 0:
                return pair, reach
    return likely_move(problem, guide, state, reach), reach


@inline
def _list_moves(
    problem: Problem,
    extras: Extras | None,
    guide: Guide,
    state: State,
    moves: Moves,
    pair: int,
    reach: float,
) -> tuple[int, int]:
    """List the move to `pair`, and more between those agents; return the count and the work."""
    moves.old[0], moves.new[0] = state.pair_of[problem.job[pair]], pair
    source, target = problem.agent[moves.old[0]], problem.agent[pair]
    most = MOVES[0] + draw(guide.random, MOVES[1] - MOVES[0] + 1)
    back = most - min(most // 2, state.size[source])
    count, work = 1, 60
    if extras is not None:
        moves.new[1] = moves.new[MOST_MOVES] = blocking_move(problem, extras, state, pair)
        if moves.new[1] >= 0:
            moves.old[1], count = state.pair_of[problem.job[moves.new[1]]], 2
            most = most if draw(guide.random, 3) == 0 else 0  # The trade alone is mostly enough.
    for side in range(2):
        source, target = target, source
        wanted = most if side else back + 1
        count, looked = gather(problem, guide, state, moves, count, wanted, source, target, reach)
        work += 8 * looked
    return count, work


@inline
def _make(
    problem: Problem, extras: Extras | None, limits: Limits, state: State, moves: Moves, subset: int
) -> int:
    """Make a subset of the moves; return the work."""
    work = 0
    for k in range(MOST_MOVES):
        if subset >> k & 1:
            job = problem.job[moves.old[k]]
            release(problem, extras, limits, state, job)
            take(problem, extras, limits, state, moves.new[k])
            work += 40
            if extras is not None:
                work += 12 * len(groups_of(extras.exclusions, job))
    keep_if_best(extras, limits, state)
    return work


@inline
def _is_relocation(
    problem: Problem, guide: Guide, state: State, schedule: Schedule, pair: int
) -> bool:
    source = problem.agent[state.pair_of[problem.job[pair]]]
    if state.size[problem.agent[pair]] > 0 or 2 * state.size[source] > MOST_RELOCATED:
        return False
    return draw(guide.random, 1024) < 1024 * schedule.relocations


@inline
def _step(
    problem: Problem,
    extras: Extras | None,
    limits: Limits,
    guide: Guide,
    state: State,
    penalties: Penalties,
    moves: Moves,
    schedule: Schedule,
    temperature: float,
) -> int:
    """Repack two agents; return the work."""
    reach = (schedule.reach + 2 * temperature) * REACHES[draw(guide.random, len(REACHES))]
    pair, reach = _first_move(problem, extras, limits, guide, state, penalties, reach)
    if pair < 0:
        return 40
    if extras is not None and _is_relocation(problem, guide, state, schedule, pair):
        noise = temperature * LOGISTIC[draw(guide.random, len(LOGISTIC))]
        return relocate(problem, extras, limits, state, penalties, moves.left, pair, noise)
    count, work = _list_moves(problem, extras, guide, state, moves, pair, reach)
    for k in range(count):
        noise = temperature * LOGISTIC[draw(guide.random, len(LOGISTIC))]
        moves.gain[k] = own_energy(problem, state, penalties, moves.old[k], moves.new[k]) + noise
    subset, spent = best_subset(problem, extras, limits, state, penalties, moves, count)
    if subset:
        work += _make(problem, extras, limits, state, moves, subset)
    return work + spent


@inline
def _update(schedule: Schedule, progress: float, temperature: float) -> Update:
    """Return how the penalties change at some point of a run."""
    return Update(
        schedule.least_penalty * temperature,
        np.exp(schedule.growth),
        np.exp(-schedule.growth * _between(schedule.broken, progress)),
        schedule.toll,
        min(progress / STIFFENING, 1.0),
        min(2 - 2 * progress, 1.0),
    )


@inline
def _move_levels(
    limits: Limits,
    state: State,
    penalties: Penalties,
    schedule: Schedule,
    progress: float,
    temperature: float,
) -> None:
    if schedule.is_smoothed:
        smooth_levels(limits, state, penalties, temperature, _between(SMOOTHING, progress))
    else:
        allowance = min(schedule.cutoff, state.best_cost[0] - schedule.step) - schedule.cheapest
        is_free = progress > schedule.anchored
        press_levels(limits, state, penalties, allowance, is_free, schedule.turn)


@inline
def _goes_on(state: State, schedule: Schedule, work: int) -> bool:
    best = state.best_cost[0]
    allowed = schedule.work + schedule.overtime * (best == np.inf)
    return bool(best > schedule.goal and work < allowed)


@kernel
def anneal(
    problem: Problem,
    extras: Extras | None,
    limits: Limits,
    guide: Guide,
    state: State,
    penalties: Penalties,
    moves: Moves,
    schedule: Schedule,
    stop: Flags,
) -> int:
    """Cool a complete solution; return the work."""
    work = 0
    while _goes_on(state, schedule, work) and not stop[0]:
        progress = min(work / schedule.work, 1.0)
        if progress < MELTING and state.best_cost[0] >= schedule.known:
            state.best_cost[0] = np.inf
        temperature = _between(schedule.temperature, progress)
        if extras is not None:
            _move_levels(limits, state, penalties, schedule, progress, temperature)
            work += 4 * len(state.size) + 30 * len(limits.member)
        adapt(extras, limits, state, penalties, _update(schedule, progress, temperature))
        work += 100 + 6 * len(state.total)
        end = work + schedule.work // schedule.rounds
        while work < end and not stop[0]:
            work += _step(
                problem, extras, limits, guide, state, penalties, moves, schedule, temperature
            )
    return work
