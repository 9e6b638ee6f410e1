"""Turn an instance's limits into resources and sparse rows."""

import numpy as np

from gapkopt.form.extras import Rows, new_rows, no_rows
from gapkopt.model.rules import LimitRow
from gapkopt.model.value import Array
from gapkopt.native.jit import Floats, Ints

MOST_RESOURCES = 4
"""So many limits at each agent become resources, which every method knows. A resource takes
memory for every pair, so the others become rows."""


def split_limits(limits: list[LimitRow]) -> tuple[list[LimitRow], list[LimitRow]]:
    """Return the limits that become resources, and those that become rows.

    Lower limits come first, since an empty agent may waive them; then the densest.
    """
    at_agents = (k for k, limit in enumerate(limits) if limit.per_agent)
    dense = sorted(at_agents, key=lambda k: (not limits[k].lower.any(), -len(limits[k].pair)))[
        :MOST_RESOURCES
    ]
    return [limits[k] for k in dense], [limit for k, limit in enumerate(limits) if k not in dense]


def as_rows(limits: list[LimitRow], agent: Array, place: Ints, pairs: int, waived: bool) -> Rows:
    """Return limits as rows over a problem's pairs.

    `agent` and `place` give each pair of the instance its agent, and its place in the problem or
    -1. `waived` says that an agent without jobs has no lower limits.
    """
    if not limits:
        return no_rows()
    parts = [_parts(limit, agent, waived) for limit in limits]
    row, factor, lower, upper, waiver = map(np.concatenate, zip(*parts, strict=True))
    sizes = [len(part[2]) for part in parts]
    row += np.repeat(np.cumsum(sizes) - sizes, [len(limit.pair) for limit in limits])
    # No sum exceeds the total, so a limit beyond it is as good as any other.
    total = 2 * np.bincount(row, factor, len(lower)) + 1
    lower, upper = np.minimum(lower, total), np.minimum(upper, total)
    pair = place[np.concatenate([limit.pair for limit in limits])]
    kept = pair >= 0
    return new_rows(pairs, pair[kept], row[kept], factor[kept], lower, upper, waiver)


def _parts(
    limit: LimitRow, agent: Array, waived: bool
) -> tuple[Ints, Floats, Floats, Floats, Ints]:
    """Return a limit's entries as rows and factors, then its rows' limits and waivers."""
    factor = limit.weights * float(limit.scale)
    lower, upper = limit.lower * float(limit.scale), limit.upper * float(limit.scale)
    if limit.scale > 1:
        factor = np.rint(factor)
    if not limit.per_agent:
        return np.zeros(len(factor), np.int64), factor, lower, upper, np.full(1, -1)
    own = agent[limit.pair]
    agents = np.union1d(own, np.flatnonzero(lower > 0)).astype(np.int64)
    waiver = np.where(waived & (lower[agents] > 0), agents, -1)
    return np.searchsorted(agents, own), factor, lower[agents], upper[agents], waiver
