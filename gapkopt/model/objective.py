"""The terms of each level: the values of the jobs, what agents and soft limits cost, and goals."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from gapkopt.model.exact import total
from gapkopt.model.goal import Goal
from gapkopt.model.instance import Instance
from gapkopt.model.numbers import EXACT_LIMIT, FLOAT_LIMIT, is_whole
from gapkopt.model.terms import Terms
from gapkopt.model.tolerance import ROUNDINGS
from gapkopt.model.totals import Plan, excess, totals
from gapkopt.model.value import Array
from gapkopt.model.weights import Own


class Contribution(NamedTuple):
    """What one argument of `Instance` adds to an objective, and whether its data are whole."""

    name: str
    terms: list[Any]
    is_whole: bool


def value_part(instance: Instance, plan: Plan) -> Contribution:
    """Return the values of the pairs in use, and of the jobs that may be and are left out."""
    values, left = instance._kinds.pairs.values, instance.unassigned
    terms, data = values[plan.stored[plan.placed]].tolist(), [values]
    if left is not None:
        optional = np.isfinite(left)
        terms += left[optional & (plan.agent_of < 0)].tolist()
        data.append(left[optional])
    return Contribution("values", terms, _all_whole(*data))


def cost_parts(instance: Instance, plan: Plan, loads: Array) -> list[Contribution]:
    """Return a part for each kind of cost that the instance has, negative under "max"."""
    parts = list(_costs(instance, plan.opened, np.atleast_2d(loads)))
    if soft := [_soft_limit(terms, plan) for terms in instance._terms if terms.is_soft]:
        parts.append(_joined("limits", soft))
    return [_in_sense(instance, part) for part in parts]


def goal_part(instance: Instance, measures: tuple[float, ...], priority: int) -> Contribution:
    """Return what the goals of one priority count, in the instance's sense."""
    parts = [
        Contribution("goals", [_exact(goal._rate) * _exact(x)], type(goal.cost) is type(x) is int)
        for goal, x in zip(instance.goals, measures, strict=True)
        if goal.priority == priority
    ]
    return _in_sense(instance, _joined("goals", parts))


def measure(goal: Goal, terms: Terms, plan: Plan) -> float:
    """Return a goal's measure: an exact `int` for whole weights."""
    found, is_exact = totals(terms, plan).totals, _has_whole_weights(terms)
    numbers = (found.astype(np.int64) if is_exact else found).tolist()
    if goal._measure == "sum":
        value = total(numbers)
    elif goal._measure == "squares":
        is_safe = is_exact or np.abs(found).max(initial=0) < EXACT_LIMIT
        numbers = numbers if is_safe else list(map(_exact, numbers))
        value = total([x * x for x in numbers])
    else:
        low, high = min(numbers, default=0), max(numbers, default=0)
        value = {"smallest": low, "largest": high, "range": high - low}[goal._measure]
        if not is_exact and goal._measure == "range" and value <= ROUNDINGS * abs(high):
            value = 0
    return value if is_exact or abs(value) > FLOAT_LIMIT else float(value)


def has_costs(instance: Instance) -> bool:
    """Say whether the objective has more parts than the values."""
    costs = instance.opening_costs, instance.overload_costs, instance.peak_cost
    return (
        any(cost is not None for cost in costs)
        or any(goal.priority == 0 for goal in instance.goals)
        or any(terms.is_soft for terms in instance._terms)
    )


def add(*parts: Contribution) -> float:
    """Return the sum of parts: an exact `int` for whole data."""
    found = total([term for part in parts for term in part.terms])
    whole = (part.is_whole for part in parts)
    exact = isinstance(found, int) and (abs(found) >= EXACT_LIMIT or all(whole))
    return found if exact else float(found)


def _costs(instance: Instance, opened: Array, loads: Array) -> Iterator[Contribution]:
    weights = instance._kinds.pairs.weights
    if (opening := instance.opening_costs) is not None:
        yield Contribution("opening_costs", opening[opened].tolist(), is_whole(opening))
    if instance.overload_costs is not None:
        rates, capacities = np.atleast_2d(instance.overload_costs, instance.capacities)
        soft = np.isfinite(rates) & np.isfinite(capacities)
        over = soft & (loads > capacities)
        columns = (map(_exact, array[over].tolist()) for array in (rates, loads, capacities))
        terms = [rate * (load - capacity) for rate, load, capacity in zip(*columns, strict=True)]
        priced = [weights[k] for k in np.flatnonzero(soft.any(axis=1))]
        yield Contribution(
            "overload_costs", terms, _all_whole(rates[soft], capacities[soft], *priced)
        )
    if instance.peak_cost is not None:
        rates = np.atleast_1d(instance.peak_cost)
        peaks = zip(rates.tolist(), loads.max(axis=1).tolist(), strict=True)
        terms = [_exact(rate) * _exact(peak) for rate, peak in peaks]
        yield Contribution(
            "peak_cost", terms, _all_whole(rates, *(weights[k] for k in np.flatnonzero(rates)))
        )


def _soft_limit(terms: Terms, plan: Plan) -> Contribution:
    found, costs = totals(terms, plan), []
    for over in (True, False):
        if side := excess(terms, plan, found, over=over, soft=True):
            columns = terms.cost.at(side.which), side.copies, side.totals, side.bound
            rows = zip(*(map(_exact, column.tolist()) for column in columns), strict=True)
            costs += [rate * count * abs(amount - bound) for rate, count, amount, bound in rows]
    given = [x.numbers[np.isfinite(x.numbers)] for x in (terms.least, terms.most, terms.cost)]
    return Contribution("limits", costs, _has_whole_weights(terms) and _all_whole(*given))


def _has_whole_weights(terms: Terms) -> bool:
    weights = terms.weights
    is_divided = isinstance(weights, Own) and weights.divisor is not None
    return weights.amounts.dtype.kind == "i" and not is_divided


def _joined(name: str, parts: list[Contribution]) -> Contribution:
    return Contribution(name, [x for p in parts for x in p.terms], all(p.is_whole for p in parts))


def _all_whole(*arrays: Array) -> bool:
    # The first number spares most floats a pass over all.
    return all(is_whole(array[:1]) and is_whole(array) for array in arrays)


def _in_sense(instance: Instance, part: Contribution) -> Contribution:
    return part if instance.sense == "min" else part._replace(terms=[-x for x in part.terms])


def _exact(number: float) -> int | Fraction:
    """Return a number in a form whose products neither round nor overflow."""
    return int(number) if number % 1 == 0 else Fraction(number)
