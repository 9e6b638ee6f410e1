"""Put the values of pairs and the charges for agents on one scale of costs."""

import sys
from functools import partial

import numpy as np

from gapkopt.form.extras import Charges, no_charges
from gapkopt.form.problem import Problem
from gapkopt.form.resources import Resources
from gapkopt.form.shrink import Scale, as_costs
from gapkopt.model.instance import Instance
from gapkopt.model.limits import Band
from gapkopt.model.numbers import EXACT_LIMIT, narrowed
from gapkopt.model.pairs import per_job
from gapkopt.model.value import Array
from gapkopt.native.jit import Floats, Ints


def inserted(values: Array, places: Array, others: Array) -> Array:
    """Insert numbers, in a type that holds both kinds exactly."""
    others = others if others.dtype.kind == "i" else narrowed(others)
    kind = np.result_type(values, others)
    integers = values if values.dtype.kind == "i" else others
    if values.dtype != others.dtype and np.abs(integers, dtype=float).max(initial=0) >= EXACT_LIMIT:
        kind = np.dtype(object)
    return np.insert(values.astype(kind), places, others.astype(kind))


def sign_of(instance: Instance) -> int:
    """Return the factor that turns values into costs."""
    return 1 if instance.sense == "min" else -1


def pair_costs(instance: Instance, values: Array, job_start: Ints) -> tuple[Floats, Scale]:
    """Return the costs of the pairs of an instance that has no charges, and their scale."""
    return as_costs(values, sign_of(instance), partial(_span, job_start, np.zeros(0)))


def all_costs(
    instance: Instance, values: Array, problem: Problem, bands: list[Band], resources: Resources
) -> tuple[Floats, Charges, Scale]:
    """Return the costs of the pairs, the charges, and the scale that they share."""
    m, sign = len(instance.agents), sign_of(instance)
    opening = np.zeros(m, np.int64) if instance.opening_costs is None else instance.opening_costs
    overload, peak = _rates(bands, resources, m)
    for part in (opening, overload.ravel(), peak):
        values = inserted(values, np.full(len(part), len(values)), sign * part)
    # The most times that each can be paid, and which can be paid a fraction of a time.
    excess, load = (resources.upper - resources.soft)[:, :m], resources.upper.max(axis=1)
    times = np.concatenate((np.ones(m), excess.ravel(), load))
    is_real = np.concatenate((np.zeros(m, bool), ~resources.whole.repeat(m), ~resources.whole))
    pairs = len(problem.agent)
    fractional = pairs + np.flatnonzero(is_real & (values[pairs:] != 0))
    cost, scale = as_costs(values, sign, partial(_span, problem.job_start, times), fractional)
    charges = no_charges(problem, m)
    paid = np.split(np.maximum(cost[pairs:], 0), [m, m + overload.size])
    charges.opening[:m], charges.peak[:] = paid[0], paid[2]
    charges.overload[:, :m] = paid[1].reshape(overload.shape)
    # A capacity that may be passed for nothing is none; the methods would take it for a hard one.
    soft = np.where(charges.overload > 0, resources.soft, resources.upper)
    return cost[:pairs].copy(), charges._replace(soft=soft), scale


def _rates(bands: list[Band], resources: Resources, m: int) -> tuple[Floats, Floats]:
    """Return the costs of overload and of the peak, for a unit of the scaled weights."""
    overload = np.array([np.zeros(m) if b.overload is None else b.overload for b in bands])
    overload[(resources.soft == resources.upper)[:, :m]] = 0
    peak = np.array([band.peak for band in bands])
    with np.errstate(over="ignore"):
        overload, peak = overload * resources.unit[:, None], peak * resources.unit
    return np.minimum(overload, sys.float_info.max), np.minimum(peak, sys.float_info.max)


def _span(job_start: Ints, times: Floats, cost: Floats) -> tuple[float, float]:
    """Return the least and the most sum, if the last costs are paid up to so many `times`."""
    of_pairs, paid = cost[: job_start[-1]], cost[job_start[-1] :] * times
    least = per_job(np.minimum, of_pairs, job_start).sum() + paid[paid < 0].sum()
    most = per_job(np.maximum, of_pairs, job_start).sum() + paid[paid > 0].sum()
    return float(least), float(most)
