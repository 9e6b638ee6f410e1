"""The form as a mixed-integer program.

There is a binary x for each pair, and a binary y for each agent whose gate matters; otherwise y
is 1. The hard limits on loads are sums like any other. With S a sum, and e its excess:

    each job       sum of x = 1
    each sum       lower * (y of its gate) - e <= S <= upper * (y of its agent, if a load) + e
    hard           e = 0
    extreme        rate * e is the same for all of its sums, and paid once
    squared        the cost lies above some tangents of the square
    gates          x <= y,  sum of y <= most
    exclusions     sum of x over a group at an agent <= y

A hard sum whose factors are not small whole numbers is scaled and loosened a little, so that
HiGHS's tolerances lose no solution.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.exclusions import Exclusions, places_of
from gapkopt.form.form import Form, Gates, gated_agents, has_gates, is_capped
from gapkopt.form.loads import loads_of
from gapkopt.form.presolve import with_loads
from gapkopt.form.reach import with_reach
from gapkopt.form.sums import NONE, Entries, Sums, listed, widest_excesses
from gapkopt.highs.program import LARGEST, Builder, Program
from gapkopt.model.ranges import ranges
from gapkopt.model.value import Array
from gapkopt.native.jit import Flags, Floats, Ints

LEEWAY = 1e-5
"""The share of a hard sum's heaviest factor by which it is loosened, if it is scaled."""

SHARPNESS = 1e3
"""A row that measures a charge is multiplied by this, so that a tolerance saves next to nothing."""

LIGHT = 1e-3
"""A pair that takes less than this share of a capacity does not open its agent reliably."""

TANGENTS, EXACT_SQUARE = 60, 300
"""The most tangents of a square, and the largest whole excess that is squared in its own unit."""


class _Scaled(NamedTuple):
    """Sums in units that suit HiGHS."""

    entries: Entries
    unit: Floats  # for each sum
    exact: Flags  # its factors and its window are small whole numbers


def size(form: Form, kept: Ints) -> int:
    """Return about how many entries the program over the `kept` pairs has, without making it."""
    problem = form.problem
    each = 1 + len(problem.upper) + int(problem.lower.any(axis=1).sum())
    if form.extras is None:
        return each * len(kept)
    sums, _, exclusions = form.extras
    each += len(sums.resource) + 2 * has_gates(form.extras)
    entries = (sums.start[kept + 1] - sums.start[kept]).sum() if len(sums.start) else 0
    return int(each * len(kept) + entries + np.diff(exclusions.job_start)[problem.job[kept]].sum())


def formulate(form: Form) -> Program:
    """Return the program. Its first columns are the pairs."""
    builder, problem = Builder(), form.problem
    pairs = builder.columns(problem.cost)
    builder.enter(builder.rows(form.jobs, 1, 1)[problem.job], pairs)
    switch = np.full(problem.upper.shape[1] + 1, NONE)  # each agent's y, and a last for no agent
    if form.extras is not None:
        _add_gates(builder, form.extras.gates, gated_agents(form.extras), switch[:-1])
    _add_sums(builder, form, switch)
    if form.extras is not None:
        _add_links(
            builder, form, switch, _add_exclusions(builder, form, form.extras.exclusions, switch)
        )
    return builder.program()


def _add_gates(builder: Builder, gates: Gates, is_gated: Flags, switch: Ints) -> None:
    switch[is_gated] = builder.columns(gates.cost[is_gated])
    if is_capped(gates):
        builder.enter(builder.rows(1, upper=gates.most), switch[gates.counts])


def _scaled(form: Form, sums: Sums) -> _Scaled:
    problem, count = form.problem, len(sums.lower)
    pairs, agents = np.arange(len(problem.cost)), problem.upper.shape[1]
    blocks = [
        (pairs, b * agents + problem.agent, problem.weight[r]) for b, r in enumerate(sums.resource)
    ]
    pair, owner, factor = map(np.concatenate, zip(listed(sums), *blocks, strict=True))
    heaviest = np.zeros(count)
    np.maximum.at(heaviest, owner, np.abs(factor))
    exact = sums.whole & (heaviest <= LARGEST)
    unit = np.where(exact | (heaviest == 0), 1.0, heaviest)
    unit /= np.where(exact | (sums.rate == np.inf), 1, SHARPNESS)
    return _Scaled(Entries(pair, owner, factor / unit[owner]), unit, exact)


def _at_most(
    builder: Builder, entries: Entries, wanted: Flags, side: Floats, switch: Ints
) -> Array:
    """Add `sum <= side * y` for the wanted sums; return each sum's row, or -1."""
    rows = np.full(len(wanted), NONE)
    rows[wanted] = builder.rows(int(wanted.sum()), upper=np.where(switch < 0, side, 0)[wanted])
    own, switched = wanted[entries.owner], wanted & (switch >= 0)
    builder.enter(rows[entries.owner[own]], entries.pair[own], entries.factor[own])
    builder.enter(rows[switched], switch[switched], -side[switched])
    return rows


def _add_sums(builder: Builder, form: Form, switch: Ints) -> None:
    problem, agents = form.problem, form.problem.upper.shape[1]
    sums = with_loads(form, np.arange(len(problem.upper)))
    unlimited = problem._replace(lower=0 * problem.lower, upper=problem.upper + np.inf)
    sums = with_reach(unlimited, sums)
    entries, unit, exact = _scaled(form, sums)
    is_hard, index = sums.rate == np.inf, np.arange(len(unit))
    leeway = LEEWAY * (is_hard & ~exact)
    is_load = (index < len(sums.resource) * agents) & (sums.upper >= 0) & (sums.extreme == NONE)
    tie = np.where(is_load, switch[index % agents], NONE)
    wanted = (sums.upper < sums.highest) | ((tie >= 0) & (sums.upper < np.inf))
    above = _at_most(
        builder, entries, wanted, np.minimum(sums.upper, sums.highest) / unit + leeway, tie
    )
    lower = np.where(is_hard, np.minimum(sums.lower, sums.highest + unit), sums.lower)
    wanted, entries = sums.lower > sums.lowest, entries._replace(factor=-entries.factor)
    below = _at_most(builder, entries, wanted, leeway - lower / unit, switch[sums.gate])
    column, factor = _add_excesses(builder, sums, unit, exact)
    for rows in (above, below):
        own = (rows >= 0) & (column >= 0)
        builder.enter(rows[own], column[own], -factor[own])


def _add_excesses(builder: Builder, sums: Sums, unit: Floats, exact: Flags) -> tuple[Ints, Floats]:
    """Add the columns that pay for the soft sums; return each sum's, and its factor there."""
    widest, column = widest_excesses(sums), np.full(len(unit), NONE)
    is_soft = (sums.rate < np.inf) & (widest > 0)
    step = np.where(exact, 1.0, unit * SHARPNESS)  # what 1 in its column stands for
    step = np.where(
        sums.squared & is_soft & ~(exact & (widest <= EXACT_SQUARE)), widest / TANGENTS, step
    )
    is_whole, own = exact & (step == 1), is_soft & (sums.extreme == NONE)
    cost = (sums.rate * step)[own] * ~sums.squared[own]
    column[own] = builder.columns(cost, (widest / step)[own] + 1, is_whole[own])
    for extreme in np.unique(sums.extreme[is_soft & ~own]):
        members = is_soft & (sums.extreme == extreme)
        paid = (sums.rate * step)[members].max(keepdims=True)
        step[members] = paid / sums.rate[members]
        most = (widest / step)[members].max() + 1
        column[members] = builder.columns(paid, most, is_whole[members].all())
    squares = np.flatnonzero(is_soft & sums.squared)
    numbers = (sums.rate * step**2)[squares], (widest / step)[squares], is_whole[squares]
    _add_squares(builder, column[squares], *numbers)
    return column, step / unit


def _add_squares(builder: Builder, excess: Ints, rate: Floats, most: Floats, whole: Flags) -> None:
    """Pay for a square above its tangents or, for a whole excess, its chords from k to k + 1."""
    square = builder.columns(rate, (most + 1) ** 2, whole)
    counts = np.ceil(most).astype(np.int64)
    own, k = np.arange(len(most)).repeat(counts), ranges(0 * counts, counts)
    other = k + whole[own]
    rows = builder.rows(len(own), upper=k * other)
    builder.enter(rows, excess[own], k + other)
    builder.enter(rows, square[own], -1)


def _add_exclusions(builder: Builder, form: Form, exclusions: Exclusions, switch: Ints) -> Ints:
    """Add a row wherever two pairs of a group meet at an agent, and return the pairs in them."""
    pair, place = places_of(form.problem, exclusions, np.arange(len(form.problem.cost)))
    places, index, found = np.unique(place, return_inverse=True, return_counts=True)
    tie = switch[places % form.problem.upper.shape[1]]
    _at_most(
        builder, Entries(pair, index, np.ones(len(pair))), found > 1, np.ones(len(places)), tie
    )
    return pair[found[index] > 1]


def _add_links(builder: Builder, form: Form, switch: Ints, linked: Ints) -> None:
    """Add x <= y. Where pairs cost nothing it hardly raises the bound, and a capacity will do."""
    problem = form.problem
    wanted = switch[problem.agent] >= 0
    if wanted.any() and not problem.cost[wanted].any():
        is_hard = loads_of(form).rate[:, problem.agent] == 0
        is_heavy = problem.weight > LIGHT * problem.upper[:, problem.agent]
        wanted &= ~(is_hard & is_heavy).any(axis=0)
    wanted[linked] = False
    pairs = np.flatnonzero(wanted)
    rows = builder.rows(len(pairs), upper=0)
    builder.enter(rows, pairs)
    builder.enter(rows, switch[problem.agent[pairs]], -1)
