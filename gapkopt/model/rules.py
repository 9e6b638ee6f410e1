"""The limits of an instance as sparse rows over its pairs."""

from typing import NamedTuple

import numpy as np

from gapkopt.model.instance import Instance
from gapkopt.model.value import Array


class LimitRow(NamedTuple):
    """One `Limit`: the rising positions of the pairs whose weight is not 0, and those weights.

    `least` and `most` are as given, or 0 and infinite; `lower` and `upper` include the tolerance.
    They are (m,) if `per_agent`, or else (1,). `scale` is as in `Band`.
    """

    name: str
    per_agent: bool
    pair: Array
    weights: Array
    least: Array
    most: Array
    lower: Array
    upper: Array
    scale: int


def limit_rows(instance: Instance) -> list[LimitRow]:
    """Return a row for each of the instance's limits, in order."""
    rows = []
    for k, terms in enumerate(instance._terms):
        pair, _, weights = terms.entries(instance.pairs)
        is_split = terms.job_side or (terms.agent_side and not terms.per_agent)
        if is_split or terms.is_soft or weights.min(initial=0) < 0 or terms.most.numbers.min() < 0:
            raise NotImplementedError("a row holds no groups, costs or negative numbers")
        given = terms.least, terms.most, terms.lower, terms.upper
        bounds = [np.broadcast_to(np.maximum(bound.numbers, 0), terms.size) for bound in given]
        least, most, lower, upper = bounds
        name, scale = terms.title(k), terms.scale
        rows.append(
            LimitRow(name, terms.per_agent, pair, weights, least, most, lower, upper, scale)
        )
    return rows
