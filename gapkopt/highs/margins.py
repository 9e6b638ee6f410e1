"""Search a program so that HiGHS's tolerances cannot make its bound false."""

import math
from typing import Any

import numpy as np

from gapkopt.highs.program import LARGEST, Program
from gapkopt.highs.session import Found, Over, Session

MARGIN = 1e-5
"""What is taken off its bound, in its own units."""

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
    gap: float = 0.0,
    options: dict[str, Any] | None = None,
) -> Found:
    """Search for solutions that cost `cutoff` or less. The bound holds for all of those.

    The costs may have any size, but none is negative.
    """
    cost = program.columns.cost
    whole = bool((cost == np.rint(cost)).all() and program.integral[cost != 0].all())
    largest = max(float(cost.max(initial=0)), 1e-300)
    scale = 1.0 if whole and largest <= LARGEST else LARGEST / largest
    limit = cutoff * scale + max(10 * MARGIN, 0.5 * scale * whole)
    gaps = {"mip_rel_gap": 0.0, "mip_abs_gap": max(gap * scale, 1e-6), "objective_bound": limit}
    session.load(program._replace(columns=program.columns._replace(cost=cost * scale)))
    found = session.search(gaps | (options or {}), over)
    bound = (min(found.bound, limit) - MARGIN) / scale
    if found.bound >= limit:
        bound = max(bound, math.nextafter(cutoff, math.inf))
    return found._replace(bound=bound)


def work_of(program: Program, found: Found) -> int:
    """Return about how many nanoseconds a search took."""
    each = ITERATION_WORK + ROW_WORK * len(program.lower)
    return SETUP_WORK + ENTRY_WORK * len(program.columns.row) + each * found.iterations
