"""Check the arguments of `Instance` and turn them into its fields."""

from typing import Any, NamedTuple

import numpy as np

from gapkopt.model import costs
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.goal import Goal
from gapkopt.model.groups import as_groups
from gapkopt.model.labels import Aligner, Labels
from gapkopt.model.limit import Limit
from gapkopt.model.match import as_tuple
from gapkopt.model.numbers import (
    EXACT_LIMIT,
    as_indices,
    as_numbers,
    cell,
    check_choice,
    is_whole,
    narrowed,
    narrowed_values,
    reject,
    show,
    summable,
)
from gapkopt.model.pairs import Pairs, per_job
from gapkopt.model.shapes import count
from gapkopt.model.size import MAX_PAIRS, check_size
from gapkopt.model.value import Array


class Draft(NamedTuple):
    """Pairs sorted by job and agent, with unchecked numbers. `row` is their place as given."""

    agent: Array
    job: Array
    values: Array
    weights: Array
    capacities: Array
    jobs: int
    row: Array | None = None


class Options(NamedTuple):
    """The optional arguments that all constructors share, unchecked."""

    unassigned: Any
    min_loads: Any
    min_jobs: Any
    max_jobs: Any
    opening_costs: Any = None
    max_agents: Any = None
    overload_costs: Any = None
    peak_cost: Any = None
    together: Any = None
    apart: Any = None
    limits: Any = None
    goals: Any = None


def draft_matrices(
    aligner: Aligner, values: Any, weights: Any, capacities: Any, allowed: Any, options: Options
) -> Draft:
    """List the allowed pairs of matrices."""
    values = aligner.numbers("values", values, "agents", "jobs", huge=True)
    weights = aligner.numbers("weights", weights, "resources", "agents", "jobs")
    capacities = _capacities(aligner, capacities)
    if allowed is not None:
        allowed = aligner.numbers("allowed", allowed, "agents", "jobs")
    if not (values.ndim and capacities.ndim):
        given = options._asdict() | {"values": values, "allowed": allowed, "weights": weights}
    if not capacities.ndim:
        capacities = _spread(capacities, aligner, given, count("agents", aligner, given))
    r, m = capacities.shape
    if weights.ndim == 3 and (r, m) != weights.shape[:2] == (m, r):
        _check_shape("capacities", capacities, [capacities.T.shape], "resources")
    n = values.shape[-1] if values.ndim else count("jobs", aligner, given)
    if values.ndim == 2 and len(values) != m == n:
        n = len(values)
    _check_shape("values", values, [(m, n), (n,), ()])
    one_resource = [(m, n), (n,)] if r == 1 else []
    _check_shape("weights", weights, [*one_resource, (r, m, n), (r, 1, n), ()])
    check_size(n)
    if allowed is None:
        check_size(m * n, r)
        return _all_pairs(values, weights, capacities, n)
    mask = as_mask("allowed", allowed, [(m, n)])
    check_size(int(mask.sum()), r)
    job, agent = (index.astype(np.int32) for index in np.nonzero(mask.T))
    listed = np.empty((r, len(job)), dtype=weights.dtype)
    for row, matrix in zip(listed, np.broadcast_to(weights, (r, m, n)), strict=True):
        row[:] = matrix.T[mask.T]
    return Draft(agent, job, np.broadcast_to(values, (m, n)).T[mask.T], listed, capacities, n)


def _all_pairs(values: Array, weights: Array, capacities: Array, n: int) -> Draft:
    """List every pair, which needs no mask."""
    r, m = capacities.shape
    agent, job = np.empty((n, m), np.int32), np.empty((n, m), np.int32)
    agent[:], job[:] = np.arange(m), np.arange(n)[:, None]
    by_job, listed = np.empty((n, m), values.dtype), np.empty((r, n, m), weights.dtype)
    by_job.T[:], listed.transpose(0, 2, 1)[:] = values, weights
    return Draft(agent.ravel(), job.ravel(), by_job.ravel(), listed.reshape(r, -1), capacities, n)


def draft_pairs(
    aligner: Aligner, columns: dict[str, Any], capacities: Any, options: Options
) -> Draft:
    """Sort pairs that were given one by one, in the columns agent, job, values and weights."""
    _check_same_rows(columns)
    capacities = _capacities(aligner, capacities)
    values = as_numbers("values", columns["values"], huge=True)
    weights = as_numbers("weights", columns["weights"])
    if not capacities.ndim:
        agent = as_indices("agent", columns["agent"], 0, MAX_PAIRS)
        m = count("agents", aligner, options._asdict(), int(agent.max(initial=0)) + 1)
        rows = len(weights) if weights.ndim == 2 else 1
        capacities = _spread(capacities, aligner, options._asdict(), m, rows)
    r, m = capacities.shape
    agent = as_indices("agent", columns["agent"], 0, m)
    n = len(aligner.known["jobs"]) if "jobs" in aligner.known else None
    job = as_indices("job", columns["job"], 0, MAX_PAIRS if n is None else n)
    if n is None:
        n = max(int(job.max(initial=-1)) + 1, count("jobs", aligner, options._asdict(), 0))
    size = len(agent)
    check_size(max(size, n), r)
    _check_shape("job", job, [(size,)])
    _check_shape("values", values, [(size,), ()])
    _check_shape("weights", weights, [(size,)] * (r == 1) + [(r, size), ()], "resources")
    values, weights = np.broadcast_to(values, size), np.broadcast_to(weights, (r, size))
    key = job * m + agent
    row = np.argsort(key, kind="stable")
    if (repeats := np.flatnonzero(np.diff(key[row]) == 0)).size:
        first, second = row[repeats[0] : repeats[0] + 2]
        raise InvalidInputError(
            f"pairs {first} and {second} repeat agent {aligner.labels('agents', m)[agent[first]]!r}"
            f" with job {aligner.labels('jobs', n)[job[first]]!r}: list each pair once"
        )
    agent, job = agent.astype(np.int32)[row], job.astype(np.int32)[row]
    return Draft(agent, job, values[row], weights.take(row, 1), capacities, n, row)


def as_mask(name: str, array: Array, shapes: list[Any]) -> Array:
    """Return booleans in one of `shapes`."""
    _check_shape(name, array, shapes)
    reject(name, array, (array != 0) & (array != 1), "give True or False")
    return np.asarray(array != 0)


def finish(aligner: Aligner, draft: Draft, sense: Any, options: Options) -> dict[str, Any]:
    """Return the fields of an instance."""
    check_choice("sense", sense, ("min", "max"))
    never = np.inf if sense == "min" else -np.inf
    (r, m), n = draft.capacities.shape, draft.jobs
    unassigned = _unassigned(aligner, options.unassigned, n, never)
    min_loads = _limit(aligner, "min_loads", options.min_loads, (r, m), 0)
    min_jobs = _limit(aligner, "min_jobs", options.min_jobs, (m,), 0)
    max_jobs = _limit(aligner, "max_jobs", options.max_jobs, (m,), np.inf)
    opening = costs.opening_costs(aligner, options.opening_costs, m)
    overload = costs.overload_costs(aligner, options.overload_costs, r, m)
    peak = costs.peak_cost(aligner, options.peak_cost, r)
    agents, jobs = aligner.labels("agents", m), aligner.labels("jobs", n)
    # An agent that may stay empty can escape limits that contradict each other.
    if opening is None:
        hard = draft.capacities
        if overload is not None:
            hard = np.where(np.isinf(overload), hard, np.inf)
        _check_order("min_loads", min_loads, "capacities", hard, agents)
        _check_order("min_jobs", min_jobs, "max_jobs", max_jobs, agents)
    return {
        "sense": sense,
        "pairs": _pairs(draft, never, unassigned, agents, jobs),
        "capacities": squeezed(narrowed(draft.capacities)),
        "unassigned": None if unassigned is None else narrowed_values(unassigned),
        "min_loads": None if min_loads is None else squeezed(min_loads),
        "min_jobs": min_jobs,
        "max_jobs": max_jobs,
        "agents": agents,
        "jobs": jobs,
        "resources": aligner.labels("resources", r),
        "_shortlist": None,
        "opening_costs": opening,
        "max_agents": costs.max_agents(options.max_agents),
        "overload_costs": overload,
        "peak_cost": peak,
        "together": as_groups("together", options.together, jobs),
        "apart": as_groups("apart", options.apart, jobs),
        "limits": as_tuple("limits", options.limits, Limit),
        "goals": as_tuple("goals", options.goals, Goal),
    }


def squeezed(by_resource: Array) -> Array:
    """Drop the resource axis if there is one resource."""
    return by_resource[0] if len(by_resource) == 1 else by_resource


def _check_shape(name: str, array: Array, shapes: list[Any], rows: str = "agents") -> None:
    if array.shape in shapes:
        return
    wanted = " or ".join(str(shape or "one number") for shape in dict.fromkeys(shapes))
    swapped = (*array.shape[:-2], *array.shape[:-3:-1])
    if array.ndim > 1 and (swapped in shapes or array.shape[::-1] in shapes):
        hint = f"it looks transposed, as rows are {rows}"
    else:
        hint = "capacities sets the numbers of agents and resources, and values that of jobs"
    raise InvalidInputError(f"{name} has shape {array.shape} but needs {wanted}: {hint}")


def _check_same_rows(columns: dict[str, Any]) -> None:
    indexed = [(name, data.axes[0]) for name, data in columns.items() if hasattr(data, "axes")]
    for name, index in indexed[1:]:
        if not index.equals(indexed[0][1]):
            raise InvalidInputError(
                f"{name} and {indexed[0][0]} have different indexes: take them from one table"
            )


def _capacities(aligner: Aligner, given: Any) -> Array:
    array = aligner.numbers("capacities", given, "resources", "agents")
    if array.ndim > 2 or not array.size:
        raise InvalidInputError(
            f"capacities has shape {array.shape}: give a number for each agent, at least one, "
            "or a row of them for each resource"
        )
    reject("capacities", array, ~(array >= 0), "it must be a number and not negative")
    return array[None] if array.ndim == 1 else array


def _spread(capacity: Array, aligner: Aligner, given: dict[str, Any], m: int, r: int = 1) -> Array:
    """Return one capacity for each resource of each agent."""
    shape = count("resources", aligner, given, r), m
    if 0 in shape:
        raise InvalidInputError("there are no agents or no resources: give at least one")
    check_size(m, shape[0])
    return np.broadcast_to(capacity, shape)


def _limit(
    aligner: Aligner, name: str, given: Any, shape: tuple[int, ...], idle: float
) -> Array | None:
    """Return a limit for each agent, or None if all are `idle` and so limit nothing."""
    if given is None:
        return None
    array = aligner.numbers(name, given, *("resources", "agents")[-len(shape) :])
    flat = [shape[1:]] if len(shape) == 2 and shape[0] == 1 else []
    _check_shape(name, array, [*flat, shape, ()], "resources")
    reject(name, array, ~(array >= 0), "it must be a number and not negative")
    reject(name, array, np.isinf(array) & (array != idle), "a lower limit must be finite")
    if len(shape) == 1:
        reject(name, array, np.rint(array) != array, "a number of jobs must be whole")
    return None if (array == idle).all() else narrowed(np.broadcast_to(array, shape))


def _check_order(
    name: str, lower: Array | None, other: str, upper: Array | None, agents: Labels
) -> None:
    if lower is not None and upper is not None and (lower > upper).any():
        index = tuple(np.argwhere(lower > upper)[0])
        raise InvalidInputError(
            f"{name} is above {other} for agent {agents[index[-1]]!r} "
            f"({show(lower[index])} > {show(upper[index])}): no answer can meet both"
        )


def _unassigned(aligner: Aligner, given: Any, n: int, never: float) -> Array | None:
    if given is None:
        return None
    if isinstance(given, list | tuple):
        given = [never if item is None else item for item in given]
    array = aligner.numbers("unassigned", given, "jobs", huge=True)
    _check_shape("unassigned", array, [(n,), ()])
    cure = f"give a finite value, or {never} for a job that must be placed"
    reject("unassigned", array, ~np.isfinite(array) & (array != never), cure)
    array = np.broadcast_to(array, n)
    return None if (array == never).all() else array


def _pairs(draft: Draft, never: float, left: Array | None, agents: Labels, jobs: Labels) -> Pairs:
    agent, job, values, weights, _, n, row = draft
    if values.dtype.kind == "f" and not (keep := values != never).all():
        agent, job, values = agent[keep], job[keep], values[keep]
        weights, row = weights.compress(keep, axis=1), None if row is None else row[keep]

    def place(index: tuple[int, ...]) -> str:
        *resource, e = index
        own = (agent[e], job[e]) if row is None else (row[e],)
        name = cell("weights" if resource else "values", (*resource[: len(weights) - 1], *own))
        return f"{name} (agent {agents[agent[e]]!r}, job {jobs[job[e]]!r})"

    cure = f"give a finite value, or {never} to forbid the pair; `allowed` pins a job"
    reject("values", values, ~np.isfinite(values), cure, place)
    cure = "weights must be finite and not negative"
    reject("weights", weights, ~(np.isfinite(weights) & (weights >= 0)), cure, place)
    start = np.concatenate(([0], np.bincount(job, minlength=n).cumsum()))
    with np.errstate(over="ignore"):
        heaviest = max(per_job(np.maximum, amounts, start).sum() for amounts in weights)
    weights = summable("weights", weights, heaviest, place)
    return Pairs(start, agent, job, _whole_if_exact(values, start, left), weights)


def _whole_if_exact(values: Array, start: Array, left: Array | None) -> Array:
    """Return whole floats as integers, unless an objective could be too large for floats."""
    if values.dtype.kind == "i" or not is_whole(values):
        return values
    with np.errstate(over="ignore"):
        total = per_job(np.maximum, np.abs(values), start).sum()
        if left is not None:
            total += np.abs(left + 0.0).sum(where=np.isfinite(left))
    return values.astype(np.int64) if total < EXACT_LIMIT else values
