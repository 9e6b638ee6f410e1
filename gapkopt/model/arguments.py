"""Check the arguments of `Instance` that are not about pairs, each by itself."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal, TypedDict

import numpy as np

from gapkopt.model import costs
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.goal import Goal
from gapkopt.model.groups import as_groups
from gapkopt.model.labels import Aligner, Labels
from gapkopt.model.limit import Limit
from gapkopt.model.match import as_tuple
from gapkopt.model.numbers import narrowed, narrowed_values, reject, show
from gapkopt.model.shapes import check_shape, squeezed
from gapkopt.model.summed import Numbers
from gapkopt.model.value import Array

Sense = Literal["min", "max"]
JobGroups = Iterable[Iterable[Hashable]]


class Arguments(TypedDict, total=False):
    """The arguments of `Instance`."""

    values: Numbers
    weights: Numbers
    capacities: Numbers
    sense: Sense
    allowed: Numbers | None
    unassigned: Numbers | None
    min_loads: Numbers | None
    min_jobs: Numbers | None
    max_jobs: Numbers | None
    opening_costs: Numbers | None
    max_agents: int | None
    overload_costs: Numbers | None
    peak_cost: Numbers | None
    together: JobGroups | None
    apart: JobGroups | None
    limits: Iterable[Limit] | None
    goals: Iterable[Goal] | None
    agents: Iterable[Hashable] | None
    jobs: Iterable[Hashable] | None
    resources: Iterable[Hashable] | None


def never(sense: str) -> float:
    """Return the infinitely bad value."""
    return np.inf if sense == "min" else -np.inf


def as_capacities(aligner: Aligner, given: Any) -> Array:
    """Return (r, m) capacities, or one number."""
    array = aligner.numbers("capacities", given, "resources", "agents")
    if array.ndim > 2 or not array.size:
        raise InvalidInputError(
            f"capacities has shape {array.shape}: give a number for each agent, at least one, "
            "or a row of them for each resource"
        )
    if not array.min() >= 0:
        reject("capacities", array, ~(array >= 0), "it must be a number and not negative")
    return array[None] if array.ndim == 1 else array


def as_fields(
    aligner: Aligner, shape: tuple[int, int, int], sense: str, given: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the attributes for some optional arguments; `shape` is (r, m, n)."""
    r, m, n = shape
    readers: dict[str, Any] = {
        "unassigned": lambda x: _unassigned(aligner, x, n, never(sense)),
        "min_loads": lambda x: _limit(aligner, "min_loads", x, (r, m), 0),
        "min_jobs": lambda x: _limit(aligner, "min_jobs", x, (m,), 0),
        "max_jobs": lambda x: _limit(aligner, "max_jobs", x, (m,), np.inf),
        "opening_costs": lambda x: costs.opening_costs(aligner, x, m),
        "max_agents": costs.max_agents,
        "overload_costs": lambda x: costs.overload_costs(aligner, x, r, m),
        "peak_cost": lambda x: costs.peak_cost(aligner, x, r),
        "together": lambda x: as_groups("together", x, aligner.labels("jobs", n)),
        "apart": lambda x: as_groups("apart", x, aligner.labels("jobs", n)),
        "limits": lambda x: as_tuple("limits", x, Limit),
        "goals": lambda x: as_tuple("goals", x, Goal),
    }
    return {
        name: (() if name in ("limits", "goals") else None) if x is None else readers[name](x)
        for name, x in given.items()
    }


def check_lower_limits(fields: Mapping[str, Any]) -> None:
    """Raise if an agent's limits contradict each other, unless it can escape by staying empty."""
    if fields["opening_costs"] is not None:
        return
    hard, overload = fields["capacities"], fields["overload_costs"]
    if overload is not None:
        hard = np.where(np.isinf(overload), hard, np.inf)
    _check_order("min_loads", fields["min_loads"], "capacities", hard, fields["agents"])
    _check_order("min_jobs", fields["min_jobs"], "max_jobs", fields["max_jobs"], fields["agents"])


def _limit(
    aligner: Aligner, name: str, given: Any, shape: tuple[int, ...], idle: float
) -> Array | None:
    """Return a limit for each agent, or None if all are `idle` and so limit nothing."""
    array = aligner.numbers(name, given, *("resources", "agents")[-len(shape) :])
    flat = [shape[1:]] if len(shape) == 2 and shape[0] == 1 else []
    check_shape(name, array, [*flat, shape, ()], "resources")
    reject(name, array, ~(array >= 0), "it must be a number and not negative")
    reject(name, array, np.isinf(array) & (array != idle), "a lower limit must be finite")
    if len(shape) == 1:
        reject(name, array, np.rint(array) != array, "a number of jobs must be whole")
    if (array == idle).all():
        return None
    found = narrowed(np.broadcast_to(array, shape))
    return squeezed(found) if len(shape) == 2 else found


def _check_order(
    name: str, lower: Array | None, other: str, upper: Array | None, agents: Labels
) -> None:
    if lower is not None and upper is not None and (lower > upper).any():
        index = tuple(np.argwhere(lower > upper)[0])
        raise InvalidInputError(
            f"{name} is above {other} for agent {agents[index[-1]]!r} "
            f"({show(lower[index])} > {show(upper[index])}): no answer can meet both"
        )


def _unassigned(aligner: Aligner, given: Any, n: int, required: float) -> Array | None:
    if isinstance(given, list | tuple):
        given = [required if item is None else item for item in given]
    array = aligner.numbers("unassigned", given, "jobs", huge=True)
    check_shape("unassigned", array, [(n,), ()])
    cure = f"give a finite value, or {required} for a job that must be placed"
    reject("unassigned", array, ~np.isfinite(array) & (array != required), cure)
    array = np.broadcast_to(array, n)
    return None if (array == required).all() else narrowed_values(array)
