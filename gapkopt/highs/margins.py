"""Search a program so that HiGHS's tolerances cannot make its bound false.

HiGHS takes a relaxation for solved while each column could still gain its tolerance a unit. So its
bound may be too high by that much, times the distance between two solutions.
"""

import math
from typing import Any

import numpy as np

from gapkopt.highs.program import LARGEST, Columns, Program
from gapkopt.highs.session import Found, Over, Session

MARGIN = 1e-5
"""What is taken off its bound in any case, in its own units."""

DUAL_TOLERANCE, FINE_TOLERANCE = 1e-7, 1e-8
"""Its default, and what it is given unless the costs are small whole numbers."""

LEAST_STRETCH = 16
"""A column keeps its unit, and stays whole, unless one this many times larger suits it."""

SETUP_WORK, ENTRY_WORK = 5_000_000, 5_000
ITERATION_WORK, ROW_WORK = 60_000, 100
"""A search takes about this many nanoseconds: once, for each entry, for each simplex iteration
with the cuts and heuristics around it, and for each row in each iteration."""


def search_within(
    session: Session,
    program: Program,
    cutoff: float,
    over: Over,
    *,
    pairs: int,
    jobs: int,
    gap: float = 0.0,
    options: dict[str, Any] | None = None,
) -> Found:
    """Search for solutions that cost `cutoff` or less. The bound holds for all of those.

    The costs may have any size, but none is negative. The first `pairs` columns add up to `jobs`;
    the others may come back in other units.
    """
    program = _affordable(program, cutoff)
    cost = program.columns.cost
    whole = bool((cost == np.rint(cost)).all() and program.integral[cost != 0].all())
    program = program if whole else _in_even_units(program)
    cost, upper = program.columns.cost, program.columns.upper
    distance = min(pairs, 2 * jobs) + float(upper[pairs:].sum())
    largest = float(cost.max(initial=0)) or 1.0
    scale, tolerance = 1.0, DUAL_TOLERANCE
    if not (whole and largest <= LARGEST and tolerance * distance < 0.25):
        scale, tolerance = LARGEST / max(largest, 1e-300), FINE_TOLERANCE
    margin = MARGIN + tolerance * distance
    limit = cutoff * scale + max(margin + 10 * MARGIN, 0.5 * scale * whole)
    gaps = {"mip_rel_gap": 0.0, "mip_abs_gap": max(gap * scale, 1e-6), "objective_bound": limit}
    # In its search the tolerance on costs is a tenth of that on rows.
    gaps |= {"dual_feasibility_tolerance": tolerance, "mip_feasibility_tolerance": 10 * tolerance}
    session.load(program._replace(columns=program.columns._replace(cost=cost * scale)))
    found = session.search(gaps | (options or {}), over)
    bound = (min(found.bound, limit) - margin) / scale
    if found.bound >= limit:
        bound = max(bound, math.nextafter(cutoff, math.inf))
    return found._replace(bound=bound)


def _affordable(program: Program, cutoff: float) -> Program:
    """Keep each column within the cutoff, so that a huge cost that nobody pays sets no scale."""
    cost, upper = program.columns.cost, program.columns.upper
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        upper = np.fmin(upper, (1 + 1e-12) * cutoff / cost)
    upper = np.where(program.integral, np.floor(upper), upper)
    return program._replace(columns=program.columns._replace(cost=cost * (upper > 0), upper=upper))


def _in_even_units(program: Program) -> Program:
    """Count each column in the largest unit that it reaches and that is no dearer than another."""
    cost, lower, upper, start, row, factor = program.columns
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        fitting = np.fmin(upper, (cost * np.minimum(upper, 1)).max(initial=0) / cost)
    unit = np.ldexp(0.5, np.frexp(np.minimum(fitting, LARGEST))[1])
    unit[(upper == 0) | ((upper >= 1) & (unit < LEAST_STRETCH))] = 1
    factor = factor * unit.repeat(np.diff(start))
    columns = Columns(cost * unit, lower, upper / unit, start, row, factor)
    return program._replace(columns=columns, integral=program.integral & (unit == 1))


def work_of(program: Program, found: Found) -> int:
    """Return about how many nanoseconds a search took."""
    each = ITERATION_WORK + ROW_WORK * len(program.lower)
    return SETUP_WORK + ENTRY_WORK * len(program.columns.row) + each * found.iterations
