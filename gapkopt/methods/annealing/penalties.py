"""What a load costs in the search: a convex function with a kink at each side of its limit.

Around a priced limit the slopes are the price less and plus a penalty. While the penalty is
small, loads move freely and the prices keep the costs honest. It grows whenever its limit is
found broken and shrinks when not, so each limit gets as stiff as it must be, and no stiffer.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.extras import Extras
from gapkopt.methods.annealing.limits import Limits
from gapkopt.methods.annealing.state import State
from gapkopt.native.jit import Floats, Ints, inline, step

STIFFEST = 1e12
"""No penalty grows beyond this many times the least, where costs would drown in rounding."""


class Penalties(NamedTuple):
    """The penalty of each limit, and the slopes that follow."""

    penalty: Floats  # for a typical job's weight
    slope: Floats  # between the lower limit and the upper
    above: Floats  # added to the slope above the upper limit
    below: Floats  # taken off it below the lower
    toll: Floats  # paid for being outside at all
    clash: Floats  # for each agent: the penalty on two jobs that must not meet
    surplus: Floats  # one number: the penalty on each agent beyond the most allowed
    troubled: Ints  # their number, then the agents that broke a limit when last seen


class Update(NamedTuple):
    """How the penalties change at one look."""

    least: float
    growth: float
    decay: float
    toll: float  # as a share of the penalty
    stiffness: float  # how far overload has come, from 0 to 1, towards its true cost
    trust: float  # the share of a price that slack is still paid


@inline
def _updated(penalty: float, is_broken: bool, update: Update) -> float:
    penalty *= update.growth if is_broken else update.decay
    return min(max(penalty, update.least), STIFFEST * update.least)


@inline
def _set_slopes(limits: Limits, penalties: Penalties, limit: int, update: Update) -> None:
    price, overload = limits.price[limit], limits.overload[limit]
    penalty = under = penalties.penalty[limit] / limits.typical[limit]
    if overload > 0:
        penalty *= (overload / penalty) ** update.stiffness
    slope = np.sign(price) * min(max(abs(price) - penalty, 0.0), update.trust * abs(price))
    steepest = max(price, 0.0) + penalty
    penalties.slope[limit] = slope
    penalties.above[limit] = (min(steepest, overload) if overload > 0 else steepest) - slope
    penalties.below[limit] = slope - min(price, 0.0) + under
    penalties.toll[limit] = update.toll * penalties.penalty[limit] * limits.is_hard[limit]


@inline
def _is_pressed(limits: Limits, state: State, limit: int) -> bool:
    """Say whether a load is outside a limit that holds, or above a level."""
    load, agents = state.load[limit], len(state.size)
    if load < limits.lower[limit]:
        agent = limit % agents
        is_waived = state.size[agent] == 0 and limits.quorums[agent] > 0
        return not (is_waived and limit < len(limits.resource) * agents)
    return bool(load > limits.upper[limit] and limits.overload[limit] == 0)


@step
def adapt(
    extras: Extras | None, limits: Limits, state: State, penalties: Penalties, update: Update
) -> None:
    """Update every penalty, and list the agents in trouble."""
    agents, troubled = len(state.size), penalties.troubled
    troubled[0] = 0
    for limit in range(len(state.load)):
        broken = _is_pressed(limits, state, limit)
        penalties.penalty[limit] = _updated(penalties.penalty[limit], broken, update)
        _set_slopes(limits, penalties, limit, update)
        if broken and limit < len(limits.resource) * agents:
            troubled[0] += 1
            troubled[troubled[0]] = limit % agents
    if extras is None:
        return
    broken = state.opened[0] > extras.charges.max_agents
    penalties.surplus[0] = _updated(penalties.surplus[0], broken, update)
    for agent in range(agents):
        broken = state.clashes[agent] > 0
        penalties.clash[agent] = _updated(penalties.clash[agent], broken, update)
        penalties.clash[agent] = max(
            penalties.clash[agent], limits.clash_price[agent] + update.least
        )
        if broken:
            troubled[0] += 1
            troubled[troubled[0]] = agent


def new_penalties(limits: Limits, agents: int, penalty: float) -> Penalties:
    """Return equal penalties, whose slopes are still to be set."""
    first = np.full(len(limits.upper), penalty)
    slope, above, below, toll = np.zeros((4, len(first)))
    troubled = np.zeros(len(first) + agents + 1, np.int64)
    return Penalties(
        first, slope, above, below, toll, np.full(agents, penalty), np.full(1, penalty), troubled
    )
