"""The blocks of sums that a knapsack, a pattern or a flow can hold, by resource and agent."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.sums import NONE, in_blocks
from gapkopt.native.jit import Floats, Floats2, Ints2


class Loads(NamedTuple):
    """What the extras say of each agent's loads, as tables of (resources, agents)."""

    quorum: Floats2  # the least load of an agent that has a job
    soft: Floats2  # where a linear charge starts; the hard limit where there is none
    rate: Floats2  # of that charge, or 0
    source: Ints2  # the sum that it comes from, or -1
    blocks: int  # so many blocks are stated in full by the above

    def price(self, sum_price: Floats) -> Floats2:
        """Return the prices of the charges, given those of all sums."""
        return np.append(np.maximum(sum_price, 0), 0.0)[self.source]


def loads_of(form: Form) -> Loads:
    """Return the quorums, and the first soft limit of each resource."""
    upper, agents = form.problem.upper, form.problem.upper.shape[1]
    quorum, rate = np.zeros((2, *upper.shape))
    soft, source, stated = upper.copy(), np.full(upper.shape, NONE), 0
    if form.extras is None:
        return Loads(quorum, soft, rate, source, stated)
    sums = form.extras.sums
    has_lower, has_upper, is_hard = sums.lower > -np.inf, sums.upper < np.inf, sums.rate == np.inf
    is_quorum = has_lower & is_hard & ~has_upper
    is_charge = has_upper & ~is_hard & ~has_lower & ~sums.squared & (sums.extreme == NONE)
    is_blank = ~has_lower & ~has_upper
    for r, own in zip(sums.resource, in_blocks(sums, np.arange(len(is_hard)), agents), strict=True):
        if (is_quorum | is_blank)[own].all():
            quorum[r] = np.maximum(quorum[r], sums.lower[own])
            stated += 1
        elif (is_charge | is_blank)[own].all() and not rate[r].any():
            own = own[is_charge[own]]
            agent = own % agents
            soft[r, agent], rate[r, agent], source[r, agent] = sums.upper[own], sums.rate[own], own
            stated += 1
    return Loads(quorum, soft, rate, source, stated)


def states_all(form: Form, loads: Loads) -> bool:
    """Say whether the form has no sums beyond these loads."""
    stated = loads.blocks * form.problem.upper.shape[1]
    return form.extras is None or len(form.extras.sums.lower) == stated
