"""The limits of an instance on each agent's loads and number of jobs, in one form."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from gapkopt.model.instance import Instance
from gapkopt.model.tolerance import edges
from gapkopt.model.value import Array


class Band(NamedTuple):
    """The limits of all agents on one resource, or on the number of jobs.

    `lower` and `upper` are as given; `least` and `most` include the tolerance. A `scale` above 1
    says that loads are added and compared in steps of `1 / scale`.

    `overload` is each agent's cost for a unit above `upper`, infinite where that is hard, or None
    if all are. `peak` is the cost for a unit of the largest load.
    """

    resource: Hashable | None
    names: tuple[str, str]
    weights: Array
    lower: Array
    upper: Array
    least: Array
    most: Array
    scale: int = 1
    overload: Array | None = None
    peak: float = 0.0

    def unit(self, instance: Instance) -> str:
        """Return the words that follow an amount in a message."""
        if self.resource is None:
            return " jobs"
        return "" if instance.resources == range(1) else f" of resource {self.resource!r}"


def bands(instance: Instance) -> list[Band]:
    """Return a band for each resource, then one for the number of jobs if that is limited."""
    upper = instance.capacities.reshape(-1, len(instance.agents))
    lower = np.zeros(upper.shape, upper.dtype) if instance.min_loads is None else instance.min_loads
    found = []
    rows = instance.resources, instance.pairs.weights, lower.reshape(upper.shape), upper
    for k, (resource, weights, low, high) in enumerate(zip(*rows, strict=True)):
        names, (least, most, scale) = ("min_loads", "capacities"), edges(weights, low, high)
        assert least is not None
        assert most is not None
        admitted = least, most, scale
        found.append(Band(resource, names, weights, low, high, *admitted, *_costs(instance, k)))
    if instance.min_jobs is not None or instance.max_jobs is not None:
        m = len(instance.agents)
        low = np.zeros(m) if instance.min_jobs is None else instance.min_jobs
        high = np.full(m, np.inf) if instance.max_jobs is None else instance.max_jobs
        ones = np.broadcast_to(1, len(instance.pairs))
        found.append(Band(None, ("min_jobs", "max_jobs"), ones, low, high, low, high))
    return found


def _costs(instance: Instance, k: int) -> tuple[Array | None, float]:
    """Return the overload costs and the peak cost of one resource."""
    peak = 0.0 if instance.peak_cost is None else float(np.atleast_1d(instance.peak_cost)[k])
    if instance.overload_costs is None:
        return None, peak
    overload = np.atleast_2d(instance.overload_costs)[k].astype(np.float64)
    return overload if np.isfinite(overload).any() else None, peak
