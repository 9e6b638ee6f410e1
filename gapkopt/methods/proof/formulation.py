"""State a problem and its extras as a mixed-integer program.

There is a binary x for each pair and, where it matters which agents have jobs, a binary y for each
agent. With the load L = sum of weight * x, and y = 1 where there is none:

    each job          sum of x = 1
    limits            lower <= L <= upper * y,  quorum * y <= L
    overload, peak    L - overload <= soft * y,  L <= peak
    agents in use     x <= y,  sum of y <= max_agents
    rows              lower * (y of the waiver) <= sum of factor * x <= upper
    apart             sum of x over a group at an agent <= y

A limit whose weights are not small whole numbers is scaled and loosened a little, so that HiGHS's
tolerances lose no solution.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.extras import Charges, Conflicts, Extras, Rows, is_capped, may_close, no_charges
from gapkopt.form.problem import Problem
from gapkopt.form.translation import Translation
from gapkopt.highs.margins import LARGEST
from gapkopt.highs.program import Builder, Program
from gapkopt.model.ranges import owners, ranges
from gapkopt.model.value import Array
from gapkopt.native.jit import Flags, Floats, Ints

LEEWAY = 1e-5
"""The share of a limit's heaviest weight by which a scaled limit is loosened."""

SHARPNESS = 1e3
"""A row that measures a charge is multiplied by this, so that a tolerance saves next to nothing."""

LIGHT = 1e-3
"""A pair that takes less than this share of a capacity does not open its agent reliably."""


class Sums(NamedTuple):
    """Weighted sums of pairs, each in a unit that suits HiGHS."""

    sum_of: Array  # for each entry: the sum that it is part of
    pair: Array
    factor: Floats
    unit: Floats  # for each sum
    exact: Flags  # its factors are small whole numbers
    total: Floats  # the most that it can be, in its unit


def size(translation: Translation, kept: Ints) -> int:
    """Return about how many entries the program over the `kept` pairs has, without making it."""
    problem, extras = translation.problem, translation.extras
    each = 1 + len(problem.upper) + int(problem.lower.any(axis=1).sum())
    if extras is None:
        return each * len(kept)
    charges, rows, conflicts = extras
    each += int(np.count_nonzero(charges.peak)) + int(charges.quorum.any(axis=1).sum())
    each += 2 * _has_switches(extras)
    in_rows = (rows.start[kept + 1] - rows.start[kept]).sum() if len(rows.lower) else 0
    return int(each * len(kept) + in_rows + np.diff(conflicts.job_start)[problem.job[kept]].sum())


def formulate(problem: Problem, extras: Extras | None) -> Program:
    """Return the program. Its first columns are the pairs."""
    builder, agents = Builder(), problem.upper.shape[1]
    charges = extras.charges if extras else no_charges(problem, agents)
    pairs = builder.columns(problem.cost)
    builder.enter(builder.rows(len(problem.job_start) - 1, 1, 1)[problem.job], pairs)
    switch = np.full(agents, -1)  # each agent's y, or -1
    if extras and _has_switches(extras):
        switch[: charges.agents] = builder.columns(charges.opening[: charges.agents])
        if is_capped(charges):
            builder.enter(builder.rows(1, upper=charges.max_agents), switch[switch >= 0])
    for r in range(len(problem.upper)):
        _add_resource(builder, problem, charges, r, switch)
    if extras:
        _add_rows(builder, extras.rows, switch)
        linked = _add_conflicts(builder, problem, extras.conflicts, charges.agents, switch)
        _add_links(builder, problem, charges, switch, linked)
    return builder.program()


def _has_switches(extras: Extras) -> bool:
    return may_close(extras.charges) or bool((extras.rows.waiver >= 0).any())


def _sums(count: int, index: Array, pair: Array, factor: Floats) -> Sums:
    heaviest = np.zeros(count)
    np.maximum.at(heaviest, index, factor)
    exact = (np.bincount(index, factor != np.rint(factor), count) == 0) & (heaviest <= LARGEST)
    unit = np.where(exact, 1.0, heaviest)
    factor = factor / unit[index]
    return Sums(index, pair, factor, unit, exact, np.bincount(index, factor, count).astype(float))


def _at_most(builder: Builder, sums: Sums, wanted: Flags, side: Floats, switch: Ints) -> Array:
    """Add `sum <= side * y` for the wanted sums, and return their rows."""
    rows = np.full(len(wanted), -1)
    rows[wanted] = builder.rows(int(wanted.sum()), upper=np.where(switch < 0, side, 0)[wanted])
    own, switched = wanted[sums.sum_of], wanted & (switch >= 0)
    builder.enter(rows[sums.sum_of[own]], sums.pair[own], sums.factor[own])
    builder.enter(rows[switched], switch[switched], -side[switched])
    return rows[wanted]


def _add_upper(builder: Builder, sums: Sums, upper: Floats, switch: Ints) -> None:
    side = np.where(sums.exact, np.floor(upper), upper / sums.unit + LEEWAY)
    wanted = (side < sums.total) | ((switch >= 0) & np.isfinite(upper))
    _at_most(builder, sums, wanted, np.minimum(side, sums.total + ~sums.exact), switch)


def _add_lower(builder: Builder, sums: Sums, lower: Floats, switch: Ints) -> None:
    side = np.where(sums.exact, np.ceil(lower), lower / sums.unit - LEEWAY)
    side = np.minimum(side, sums.total + 1)
    _at_most(builder, sums._replace(factor=-sums.factor), side > 0, -side, switch)


def _add_resource(
    builder: Builder, problem: Problem, charges: Charges, r: int, switch: Ints
) -> None:
    pairs, always = np.arange(len(problem.cost)), np.full(len(switch), -1)
    sums = _sums(len(switch), problem.agent, pairs, problem.weight[r])
    is_soft = charges.overload[r] > 0
    _add_upper(builder, sums, problem.upper[r], np.where(is_soft, -1, switch))
    _add_lower(builder, sums, problem.lower[r], always)
    _add_lower(builder, sums, charges.quorum[r], switch)
    if is_soft.any():
        _add_overload(builder, sums, charges.soft[r], charges.overload[r], switch)
    if charges.peak[r]:
        _add_peak(builder, problem, r, charges.peak[r])


def _add_overload(builder: Builder, sums: Sums, soft: Floats, rate: Floats, switch: Ints) -> None:
    soft = soft / sums.unit
    wanted = (rate > 0) & (soft < sums.total)
    integral = sums.exact & (soft == np.rint(soft))
    sharp = np.where(integral, 1.0, SHARPNESS)
    sharpened = sums._replace(factor=sums.factor * sharp[sums.sum_of])
    rows = _at_most(builder, sharpened, wanted, soft * sharp, switch)
    cost, most = rate * sums.unit, sums.total + 1
    columns = builder.columns(cost[wanted], most[wanted], integral[wanted])
    builder.enter(rows, columns, -sharp[wanted])


def _add_peak(builder: Builder, problem: Problem, r: int, rate: float) -> None:
    pairs = np.arange(len(problem.cost))
    loads = _sums(1, np.zeros_like(pairs), pairs, problem.weight[r])  # one unit for all agents
    sharp = 1.0 if loads.exact[0] else SHARPNESS
    most = np.bincount(problem.agent, loads.factor).max() + 1
    peak = builder.columns(rate * loads.unit, most, loads.exact)
    rows = builder.rows(problem.upper.shape[1], upper=0)
    builder.enter(rows[problem.agent], pairs, loads.factor * sharp)
    builder.enter(rows, peak, -sharp)


def _add_rows(builder: Builder, rows: Rows, switch: Ints) -> None:
    if count := len(rows.lower):
        sums = _sums(count, rows.row, owners(rows.start), rows.factor)
        _add_upper(builder, sums, rows.upper, np.full(count, -1))
        _add_lower(builder, sums, rows.lower, np.where(rows.waiver < 0, -1, switch[rows.waiver]))


def _add_conflicts(
    builder: Builder, problem: Problem, conflicts: Conflicts, agents: int, switch: Ints
) -> Ints:
    """Add a row wherever two pairs of a group meet at an agent, and return the pairs in them."""
    real = np.flatnonzero(problem.agent < agents)
    counts = np.diff(conflicts.job_start)[problem.job[real]]
    group = conflicts.group[ranges(conflicts.job_start[problem.job[real]], counts)]
    pair = real.repeat(counts)
    keys = group.astype(np.int64) * agents + problem.agent[pair]
    places, index, found = np.unique(keys, return_inverse=True, return_counts=True)
    sums = _sums(len(places), index, pair, np.ones(len(pair)))
    _at_most(builder, sums, found > 1, np.ones(len(places)), switch[places % agents])
    return pair[found[index] > 1]


def _add_links(
    builder: Builder, problem: Problem, charges: Charges, switch: Ints, linked: Ints
) -> None:
    """Add x <= y. Where pairs cost nothing it hardly raises the bound, and a capacity will do."""
    wanted = switch[problem.agent] >= 0
    if not problem.cost[wanted].any():
        is_hard = charges.overload[:, problem.agent] == 0
        is_heavy = problem.weight > LIGHT * problem.upper[:, problem.agent]
        wanted &= ~(is_hard & is_heavy).any(axis=0)
    wanted[linked] = False
    pairs = np.flatnonzero(wanted)
    rows = builder.rows(len(pairs), upper=0)
    builder.enter(rows, pairs)
    builder.enter(rows, switch[problem.agent[pairs]], -1)
