"""All sums of a form in one list, its hard limits on loads first, and what a run looks up."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.presolve import binding_limits, with_loads
from gapkopt.form.problem import counting_sort
from gapkopt.form.scales import typical_factors
from gapkopt.form.sums import (
    NO_SUMS,
    NONE,
    Sums,
    charges,
)
from gapkopt.model.ranges import owners, starts
from gapkopt.native.jit import Floats, Ints
from gapkopt.prices.prices import Prices

DRIFT = 1e-12
"""Running sums of floats drift, so hard windows are wider by this share of their size."""

LOCAL = 0.1
"""A sparse sum over at most this share of the pairs is seldom mended by chance."""


class Limits(NamedTuple):
    """The sums, and tables by sum, by agent and by extreme."""

    sums: Sums
    price: Floats
    typical: Floats  # the size of a job's usual term
    pair_start: Ints  # a local sum k has the pairs pair[pair_start[k]:pair_start[k + 1]]
    pair: Ints
    clash_price: Floats  # for each agent: what two jobs that must not meet could gain there
    gated_limits: Ints  # for each agent: the hard lower limits that it lifts by having no job
    gated_cost: Floats  # and what the soft ones would cost then
    member_start: Ints  # extreme x has the sums member[member_start[x]:member_start[x + 1]]
    member: Ints


def list_limits(form: Form, prices: Prices) -> Limits:
    """Return the limits of a priced form."""
    problem, agents = form.problem, form.problem.upper.shape[1]
    own, folded = NO_SUMS if form.extras is None else form.extras.sums, prices.folded
    hard = (
        np.flatnonzero(binding_limits(problem))
        if len(own.resource)
        else np.arange(len(problem.upper))
    )
    sums = with_loads(form, hard)
    typical = typical_factors(sums, prices.typical)
    price = np.append(prices.price[hard], folded.sum_price if folded else np.zeros(len(own.rate)))
    if_open = charges(sums, np.maximum(sums.lower, 0))
    gated = np.flatnonzero(sums.gate != NONE)
    member = np.argsort(sums.extreme, kind="stable")[np.count_nonzero(sums.extreme == NONE) :]
    return Limits(
        _widened(sums, typical),
        price,
        typical,
        *_local_pairs(sums, len(problem.cost)),
        clash_price=folded.clash_price if folded else np.zeros(agents),
        gated_limits=np.bincount(sums.gate[gated[sums.rate[gated] == np.inf]], minlength=agents),
        gated_cost=np.bincount(sums.gate[gated], charges(sums, if_open)[gated], agents).astype(
            float
        ),
        member_start=starts(np.unique(sums.extreme[member], return_counts=True)[1]),
        member=member,
    )


def _widened(sums: Sums, typical: Floats) -> Sums:
    drift = DRIFT * (sums.rate == np.inf)
    lower, upper = np.abs(np.nan_to_num([sums.lower, sums.upper], posinf=0, neginf=0)) + typical
    return sums._replace(lower=sums.lower - drift * lower, upper=sums.upper + drift * upper)


def _local_pairs(sums: Sums, pairs: int) -> tuple[Ints, Ints]:
    is_local = (np.bincount(sums.owner) <= LOCAL * pairs)[sums.owner]
    owner, start = sums.owner[is_local], np.empty(len(sums.lower) + 1, np.int64)
    order = np.empty_like(owner)
    counting_sort(owner, start, order)
    return start, owners(sums.start)[is_local][order]
