"""Put the values of pairs, the costs of gates and the rates of sums on one scale of costs."""

from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from gapkopt.form.shrink import Scale, as_costs
from gapkopt.form.sums import NONE, Sums, by_extreme, widest_excesses
from gapkopt.model.exact import rounded
from gapkopt.model.numbers import EXACT_LIMIT, narrowed
from gapkopt.model.pairs import per_job
from gapkopt.model.value import Array
from gapkopt.native.jit import Floats, Ints
from gapkopt.rules.draft import Draft
from gapkopt.rules.families import Listed


class Costs(NamedTuple):
    """All that a form pays."""

    of_pairs: Floats
    of_gates: Floats
    rate: Floats
    scale: Scale
    least_charged: float


def inserted(values: Array, places: Array, others: Array) -> Array:
    """Insert numbers, in a type that holds both kinds exactly."""
    others = narrowed(others) if others.dtype.kind == "f" else others
    kind = np.result_type(values, others)
    integers = values if values.dtype.kind == "i" else others
    if (
        kind.kind == "f"
        and integers.dtype.kind == "i"
        and np.abs(integers, dtype=float).max(initial=0) >= EXACT_LIMIT
    ):
        kind = np.dtype(object)
    values, others = values.astype(kind, copy=False), others.astype(kind)
    if places.min(initial=len(values)) == len(values):  # Several times quicker.
        return np.concatenate((values, others))
    return np.insert(values, places, others)


def pair_costs(draft: Draft, values: Array, job_start: Ints) -> tuple[Floats, Scale]:
    """Return the costs of the pairs where nothing else is paid, and their scale."""
    return as_costs(values, draft.sign, partial(_span, job_start, np.zeros(0)))


def all_costs(draft: Draft, values: Array, job_start: Ints, listed: Listed) -> Costs:
    """Return the costs of pairs, gates and sums, and the scale that they share."""
    sums, pairs = listed.sums, len(values)
    soft = np.flatnonzero((sums.rate < np.inf) & (sums.rate > 0))
    gates = np.zeros(0, np.int64) if draft.gate_costs is None else draft.gate_costs
    for part in filter(len, (gates, sums.rate[soft])):
        values = inserted(values, np.full(len(part), len(values)), draft.sign * part)
    times = np.append(np.ones(len(gates)), _times_paid(sums)[soft] if len(soft) else [])
    fractional = pairs + len(gates) + np.flatnonzero(~sums.whole[soft])
    cost, scale = as_costs(values, draft.sign, partial(_span, job_start, times), fractional)
    of_gates, rate = np.maximum(cost[pairs:][: len(gates)], 0), sums.rate.copy()
    rate[soft] = np.maximum(cost[pairs + len(gates) :], 0)
    offset = draft.sign * sum(listed.bases.values(), Fraction())
    scale = scale._replace(offset=int(offset) if offset.denominator == 1 else rounded(offset))
    return Costs(cost[:pairs].copy(), of_gates, rate, scale, _least_charged(draft, listed, scale))


def _times_paid(sums: Sums) -> Floats:
    """Return the most times that each rate can be paid. In an extreme only one is."""
    excess = widest_excesses(sums)
    times = np.where(sums.squared, excess * excess, excess)
    members = np.flatnonzero(sums.extreme != NONE)
    if len(members):
        extreme = sums.extreme[members]
        _, first = np.unique(extreme, return_index=True)
        most = by_extreme(sums, excess)[extreme[first]]
        times[members] = 0
        times[members[first]] = most
    return times


def _least_charged(draft: Draft, listed: Listed, scale: Scale) -> float:
    """Return a cost that the sums always reach, since no range is below 0."""
    if scale.tiers or not draft.ranges:
        return 0.0
    owed = -sum(listed.bases[k] + listed.bases[k + 1] for k in draft.ranges) / abs(
        Fraction(scale.unit)
    )
    return max(float(owed), 0.0) * (1 - 1e-13)


def _span(job_start: Ints, times: Floats, cost: Floats) -> tuple[float, float]:
    """Return the least and the most sum, if the last costs are paid up to so many `times`."""
    of_pairs, paid = cost[: job_start[-1]], cost[job_start[-1] :] * times
    least = per_job(np.minimum, of_pairs, job_start).sum() + paid[paid < 0].sum()
    most = per_job(np.maximum, of_pairs, job_start).sum() + paid[paid > 0].sum()
    return float(least), float(most)
