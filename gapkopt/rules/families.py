"""Put all families into one list of sums, in the units of the form."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem
from gapkopt.form.reach import sizes_of, with_reach
from gapkopt.form.sums import NONE, Entries, Sums, concatenated, new_columns, new_sums
from gapkopt.form.units import common_unit, in_units, is_multiple
from gapkopt.model.numbers import EXACT_LIMIT, is_whole
from gapkopt.model.ranges import starts
from gapkopt.model.value import Array
from gapkopt.native.jit import Floats, Ints
from gapkopt.rules.draft import Draft, Family
from gapkopt.rules.resources import Resources


class Listed(NamedTuple):
    """The sums of a draft. Their rates are still values, for a unit of the form's sums."""

    sums: Sums
    bases: dict[int, Fraction]  # for each extreme, by family: what it costs beside its excess


def list_sums(draft: Draft, resources: Resources, problem: Problem, place: Ints) -> Listed:
    """Return the blocks and then the sparse sums. `place` is where each pair is in the problem."""
    agents, m = problem.upper.shape[1], len(draft.instance.agents)
    blocks = {block.position: block for block in resources.blocks}
    order = [*blocks, *(k for k in range(len(draft.families)) if k not in blocks)]
    first = starts([agents if k in blocks else len(draft.families[k].keys) for k in order]).tolist()
    columns, unit = new_columns(first[-1]), np.ones(first[-1])
    entries, extremes = [Entries(place[:0], place[:0], unit[:0])], {}
    for k, at in zip(order, first, strict=False):
        draft.check_time()
        family = draft.families[k]
        own = at + (family.keys if k in blocks else np.arange(len(family.keys)))
        if k in blocks:
            r = blocks[k].resource
            unit[at : at + m] = resources.unit[r] * blocks[k].ratio
            columns["whole"][at : at + agents] = resources.whole[r]
        else:
            assert family.pair is not None
            unit[own], factor = _in_units(family)
            entries.append(Entries(place[family.pair], own[family.owner], factor))
        _fill(columns, own, _with_room(family) if k in blocks else family, k)
        if family.measure in ("largest", "smallest"):
            extremes[k] = own
    draft.check_time(sum(len(own.pair) for own in entries))
    pair, owner, factor = concatenated(*entries)
    resource = np.array([block.resource for block in blocks.values()], np.int64)
    kept = Entries(pair[pair >= 0], owner[pair >= 0], factor[pair >= 0])
    sums = _scaled(problem, new_sums(resource, len(problem.agent), kept, columns), unit)
    draft.check_time()
    if (sums.rate < np.inf).any():
        sums = with_reach(problem, sums)
    bases = {k: _set_base(sums, own, unit[own], draft.families[k]) for k, own in extremes.items()}
    return Listed(sums, bases)


def _with_room(family: Family) -> Family:
    """Widen hard windows of whole sums by less than 1, since a ratio such as 0.1 is rounded."""
    if not is_whole(family.weight):
        return family
    lower, upper = (
        edge + side * np.minimum(1e-12 * np.abs(edge), 0.25) * (family.rate == np.inf)
        for edge, side in ((family.lower, -1), (family.upper, 1))
    )
    return family._replace(lower=lower, upper=upper)


def _fill(columns: dict[str, Array], own: Ints, family: Family, position: int) -> None:
    columns["lower"][own], columns["upper"][own] = family.lower, family.upper
    columns["rate"][own] = family.rate
    if family.measure != "excess":
        columns["squared"][own] = family.measure == "squares"
        columns["extreme"][own] = NONE if family.measure == "squares" else position
    if family.is_gated:
        columns["gate"][own] = family.keys // family.terms.shape[1]


def _in_units(family: Family) -> tuple[float, Floats]:
    """Return a unit and the weights in it. A soft sum's are made whole, so that its cost can be."""
    weight, unit = family.weight, None
    if family.terms.scale > 1:
        unit = 1 / family.terms.scale
    elif family.is_soft:
        edges = np.concatenate((family.lower, family.upper), axis=None)
        edges = edges[np.isfinite(edges) & (edges != 0)]
        unit = common_unit(np.concatenate((weight, edges)) if len(edges) else weight)
    return (1.0, weight.astype(np.float64)) if unit is None else (unit, in_units(weight, unit))


def _scaled(problem: Problem, sums: Sums, unit: Floats) -> Sums:
    """Return the sums with their windows and rates in their units, and mark the whole ones."""
    whole = sums.whole & (sizes_of(problem, sums) < EXACT_LIMIT)
    whole[sums.owner[sums.factor != np.rint(sums.factor)]] = False
    is_hard, window = sums.rate == np.inf, []
    with np.errstate(over="ignore", invalid="ignore"):
        for edge, side in ((sums.lower, -1), (sums.upper, 1)):
            steps = edge / unit
            is_near = is_multiple(edge, unit)
            inwards = np.where(np.isfinite(steps), side * (side * edge // unit), steps)
            nearest = np.where(is_near, np.rint(steps), steps)
            window.append((np.where(whole, np.where(is_hard, inwards, nearest), steps), is_near))
        rate = np.minimum(sums.rate * unit * np.where(sums.squared, unit, 1), np.finfo(float).max)
    (lower, is_lower_near), (upper, is_upper_near) = window
    whole &= is_hard | (is_lower_near & is_upper_near)
    return sums._replace(
        lower=lower, upper=upper, rate=np.where(is_hard, np.inf, rate), whole=whole
    )


def _set_base(sums: Sums, own: Ints, unit: Floats, family: Family) -> Fraction:
    """Start an extreme's windows where it is sure to reach; return what it costs up to there."""
    side = 1 if family.measure == "largest" else -1
    reached, edge = (sums.lowest, sums.upper) if side > 0 else (sums.highest, sums.lower)
    top = np.argmax(side * reached[own] * unit)
    base = reached[own[top]]
    edge[own] = base * (unit[top] / unit)
    sums.whole[own] &= sums.whole[own].all() & (unit == unit[top]).all()
    return side * Fraction(np.asarray(family.rate).item()) * Fraction(base) * Fraction(unit[top])
