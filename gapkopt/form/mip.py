"""The form as a program that suits HiGHS.

The hard limits on loads are sums like any other. A hard sum whose factors are not small whole
numbers is scaled and loosened a little, so that HiGHS's tolerances lose no solution.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.form import Form, gated_agents, has_gates, is_capped
from gapkopt.form.loads import loads_of
from gapkopt.form.presolve import with_loads
from gapkopt.form.reach import with_reach
from gapkopt.form.statement import Excesses, Names, Statement
from gapkopt.form.sums import NONE, Entries, Sums, listed, widest_excesses
from gapkopt.highs.program import LARGEST, Program
from gapkopt.model.ranges import owners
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
    problem, extras = form.problem, form.extras
    statement = Statement(problem.job_start, problem.agent, problem.cost, problem.upper.shape[1])
    if extras is not None:
        gates, gated = extras.gates, np.flatnonzero(gated_agents(extras))
        most = gates.most if is_capped(gates) else None
        statement.add_gates(gated, gates.cost[gated], np.flatnonzero(gates.counts), most)
    _add_sums(statement, form)
    if extras is not None:
        start, member, *_, agents = extras.exclusions
        wanted = _needs_link(form, statement.switch)
        wanted[statement.add_exclusions(owners(start), member, agents)] = False
        statement.add_links(np.flatnonzero(wanted))
    return statement.program()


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


def _add_sums(statement: Statement, form: Form) -> None:
    problem, agents = form.problem, form.problem.upper.shape[1]
    sums = with_loads(form, np.arange(len(problem.upper)))
    unlimited = problem._replace(lower=0 * problem.lower, upper=problem.upper + np.inf)
    sums = with_reach(unlimited, sums)
    entries, unit, exact = _scaled(form, sums)
    is_hard, index, names = sums.rate == np.inf, np.arange(len(unit)), Names("sum")
    leeway = LEEWAY * (is_hard & ~exact)
    is_load = (index < len(sums.resource) * agents) & (sums.upper >= 0) & (sums.extreme == NONE)
    tie = np.where(is_load, index % agents, NONE)
    binds = (sums.upper < sums.highest) | ((statement.switch[tie] >= 0) & (sums.upper < np.inf))
    upper = np.where(binds, np.minimum(sums.upper, sums.highest) / unit + leeway, np.inf)
    above = statement.add_side(names, entries, 1, upper, tie)
    lower = np.where(is_hard, np.minimum(sums.lower, sums.highest + unit), sums.lower)
    lower = np.where(sums.lower > sums.lowest, lower / unit - leeway, -np.inf)
    below = statement.add_side(names, entries, -1, lower, sums.gate)
    statement.add_excesses(names, _excesses(sums, unit, exact), unit, below, above)


def _excesses(sums: Sums, unit: Floats, exact: Flags) -> Excesses:
    widest = widest_excesses(sums)
    is_rough = sums.squared & (widest > 0) & ~(exact & (widest <= EXACT_SQUARE))
    step = np.where(is_rough, widest / TANGENTS, np.where(exact, 1.0, unit * SHARPNESS))
    rate = np.where(widest > 0, sums.rate, np.inf)
    return Excesses(rate, sums.squared, sums.extreme, step, widest, exact & (step == 1))


def _needs_link(form: Form, switch: Ints) -> Flags:
    """Mark the pairs for x <= y. If they cost nothing it hardly helps, and a capacity will do."""
    problem = form.problem
    wanted = switch[problem.agent] >= 0
    if wanted.any() and not problem.cost[wanted].any():
        is_hard = loads_of(form).rate[:, problem.agent] == 0
        is_heavy = problem.weight > LIGHT * problem.upper[:, problem.agent]
        wanted &= ~(is_hard & is_heavy).any(axis=0)
    return np.asarray(wanted)
