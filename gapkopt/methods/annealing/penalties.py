"""What a sum costs in the search: a convex function with a kink at each side of its window.

Around a priced limit the slopes are the price less and plus a penalty. While the penalty is
small, sums move freely and the prices keep the costs honest. It grows whenever its limit is
found broken and shrinks when not, so each limit gets as stiff as it must be, and no stiffer.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.form import Extras
from gapkopt.form.sums import NONE
from gapkopt.methods.annealing.limits import Limits
from gapkopt.methods.annealing.state import State
from gapkopt.native.jit import Floats, Int, Ints, inline, step

STIFFEST = 1e12
"""No penalty grows beyond this many times the least, where costs would drown in rounding."""


class Penalties(NamedTuple):
    """The penalty of each sum, and the slopes that follow."""

    penalty: Floats  # for a typical term
    lower: Floats  # the kinks: the window, but in an extreme widened by its level
    upper: Floats
    slope: Floats  # between the kinks
    above: Floats  # added to the slope above the upper kink
    below: Floats  # taken off it below the lower
    toll: Floats  # paid for being outside at all
    curve: Floats  # paid for the square of the excess, in the place of all those
    level: Floats  # for each extreme
    clash: Floats  # for each agent: the penalty on two jobs that must not meet
    relief: Floats  # for each agent: the penalties that it lifts by having no job
    surplus: Floats  # a single number: the penalty on each agent beyond the most allowed
    troubled: Ints  # the agents that broke a limit when last seen, or -1 - k for a sparse sum k
    troubled_count: Ints  # a single number


class Update(NamedTuple):
    """How the penalties change at one look."""

    least: float
    growth: float
    decay: float
    toll: float  # as a share of the penalty
    stiffness: float  # how far a linear charge has come, from 0 to 1, towards its true rate
    trust: float  # the share of a price that slack is still paid


@inline
def energy_at(penalties: Penalties, k: Int, total: float) -> float:
    """Return what a sum costs in the search at some total."""
    over, under = max(total - penalties.upper[k], 0.0), max(penalties.lower[k] - total, 0.0)
    energy = penalties.slope[k] * total + penalties.above[k] * over + penalties.below[k] * under
    return float(
        energy + (over + under) ** 2 * penalties.curve[k] + penalties.toll[k] * (over + under > 0)
    )


@inline
def _updated(penalty: float, is_broken: bool, update: Update) -> float:
    penalty *= update.growth if is_broken else update.decay
    return min(max(penalty, update.least), STIFFEST * update.least)


@inline
def _set_slopes(limits: Limits, penalties: Penalties, k: int, update: Update) -> None:
    price, rate, steepest = limits.price[k], limits.sums.rate[k], np.inf
    penalty = penalties.penalty[k] / limits.typical[k]
    if rate < np.inf and limits.sums.extreme[k] == NONE:
        penalty, steepest = penalty * (rate / penalty) ** update.stiffness, rate
    slope = np.sign(price) * min(max(abs(price) - penalty, 0.0), update.trust * abs(price))
    penalties.slope[k] = slope
    penalties.above[k] = min(max(price, 0.0) + penalty, steepest) - slope
    penalties.below[k] = min(max(-price, 0.0) + penalty, steepest) + slope
    penalties.toll[k] = update.toll * penalties.penalty[k] * (rate == np.inf)


@inline
def _is_pressed(limits: Limits, state: State, penalties: Penalties, k: int) -> bool:
    """Say whether a sum is outside a hard window that holds, or beyond its extreme's level."""
    sums, total = limits.sums, state.total[k]
    if sums.rate[k] < np.inf and sums.extreme[k] == NONE:
        return False
    if total < penalties.lower[k]:
        return bool(sums.gate[k] == NONE or state.size[sums.gate[k]] > 0)
    return bool(total > penalties.upper[k])


@inline
def _note_trouble(penalties: Penalties, who: int) -> None:
    penalties.troubled[penalties.troubled_count[0]] = who
    penalties.troubled_count[0] += 1


@inline
def _adapt_sum(limits: Limits, state: State, penalties: Penalties, k: int, update: Update) -> None:
    sums, agents = limits.sums, len(state.size)
    broken = _is_pressed(limits, state, penalties, k)
    penalties.penalty[k] = _updated(penalties.penalty[k], broken, update)
    _set_slopes(limits, penalties, k, update)
    if sums.gate[k] != NONE:
        penalties.relief[sums.gate[k]] += penalties.below[k] * sums.lower[k] + penalties.toll[k]
    if broken and k < len(sums.resource) * agents:
        _note_trouble(penalties, k % agents)
    elif broken and limits.pair_start[k] < limits.pair_start[k + 1]:
        _note_trouble(penalties, -1 - k)


@step
def adapt(
    extras: Extras | None, limits: Limits, state: State, penalties: Penalties, update: Update
) -> None:
    """Update every penalty, and list what is in trouble."""
    penalties.troubled_count[0] = 0
    penalties.relief[:] = 0
    for k in range(len(state.total)):
        if penalties.curve[k] == 0:
            _adapt_sum(limits, state, penalties, k, update)
    if extras is None:
        return
    broken = state.opened[0] > extras.gates.most
    penalties.surplus[0] = _updated(penalties.surplus[0], broken, update)
    for agent in range(len(state.size)):
        broken = state.clashes[agent] > 0
        penalty = _updated(penalties.clash[agent], broken, update)
        penalties.clash[agent] = max(penalty, limits.clash_price[agent] + update.least)
        if broken:
            _note_trouble(penalties, agent)


def new_penalties(limits: Limits, penalty: float, level: Floats) -> Penalties:
    """Return equal penalties, whose slopes are still to be set."""
    count, agents = len(limits.price), len(limits.clash_price)
    return Penalties(
        penalty=np.full(count, penalty),
        lower=limits.sums.lower.copy(),
        upper=limits.sums.upper.copy(),
        slope=np.zeros(count),
        above=np.zeros(count),
        below=np.zeros(count),
        toll=np.zeros(count),
        curve=np.where(limits.sums.squared, limits.sums.rate, 0.0),
        level=level.copy(),
        clash=np.full(agents, penalty),
        relief=np.zeros(agents),
        surplus=np.full(1, penalty),
        troubled=np.zeros(count + agents, np.int64),
        troubled_count=np.zeros(1, np.int64),
    )
