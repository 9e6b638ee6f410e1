"""Check the arguments of `Instance` and turn them into its fields."""

from typing import Any, NamedTuple

import numpy as np

from gapkopt.model.arguments import as_capacities, as_fields, check_lower_limits, never
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.foreign import is_sparse
from gapkopt.model.kinds import Kinds
from gapkopt.model.labels import AXES, Aligner
from gapkopt.model.numbers import (
    EXACT_LIMIT,
    as_indices,
    as_numbers,
    cell,
    check_choice,
    is_whole,
    narrowed,
    reject,
    summable,
)
from gapkopt.model.pairs import Pairs, every_pair, per_job
from gapkopt.model.shapes import check_shape, count, squeezed
from gapkopt.model.size import MAX_PAIRS, check_size
from gapkopt.model.value import Array


class SortedPairs(NamedTuple):
    """Pairs sorted by job and agent, with unchecked numbers. `row` is their place as given.

    With `agent_counts`, `agent` holds kinds of agents, as in `Kinds`.
    """

    agent: Array
    job: Array
    values: Array
    weights: Array
    capacities: Array
    jobs: int
    row: Array | None = None
    agent_counts: Array | None = None


class OptionalArguments(NamedTuple):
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
    aligner: Aligner,
    values: Any,
    weights: Any,
    capacities: Any,
    allowed: Any,
    options: OptionalArguments,
) -> SortedPairs:
    """List the allowed pairs of matrices."""
    values = as_values(aligner, values, allowed)
    weights = aligner.numbers("weights", weights, "resources", "agents", "jobs")
    capacities = as_capacities(aligner, capacities)
    if allowed is not None:
        allowed = aligner.numbers("allowed", allowed, "agents", "jobs")
    if not (values.ndim and capacities.ndim):
        given = options._asdict() | {"values": values, "allowed": allowed, "weights": weights}
    if not capacities.ndim:
        capacities = _spread(capacities, aligner, given, count("agents", aligner, given))
    r, m = capacities.shape
    if weights.ndim == 3 and (r, m) != weights.shape[:2] == (m, r):
        check_shape("capacities", capacities, [capacities.T.shape], "resources")
    n = values.shape[-1] if values.ndim else count("jobs", aligner, given)
    if values.ndim == 2 and len(values) != m == n:
        n = len(values)
    check_numbers((r, m, n), values=values, weights=weights)
    check_size(max(m, n), r)
    if allowed is None:
        return _all_pairs(values, weights, capacities, n)
    mask = as_mask("allowed", allowed, [(m, n)])
    check_size(int(mask.sum()), r)
    job, agent = (index.astype(np.int32) for index in np.nonzero(mask.T))
    listed = np.empty((r, len(job)), dtype=weights.dtype)
    for row, matrix in zip(listed, np.broadcast_to(weights, (r, m, n)), strict=True):
        row[:] = matrix.T[mask.T]
    return SortedPairs(agent, job, np.broadcast_to(values, (m, n)).T[mask.T], listed, capacities, n)


def as_values(aligner: Aligner, given: Any, allowed: Any) -> Array:
    """Return the numbers of the argument `values`."""
    if allowed is None and is_sparse(given):
        raise InvalidInputError(
            "values is a sparse matrix, whose missing entries could be forbidden or worth 0: pass "
            "its entries to Instance.from_pairs, or give allowed too, or give values.toarray()"
        )
    return aligner.numbers("values", given, "agents", "jobs", huge=True)


def check_numbers(shape: tuple[int, int, int], **arrays: Array) -> None:
    """Raise unless `values` and `weights`, if they are among the arrays, fit (r, m, n)."""
    r, m, n = shape
    plain = [(m, n), (n,)]
    shapes = {"values": [*plain, ()], "weights": [*plain * (r == 1), (r, m, n), (r, 1, n), ()]}
    for name, array in arrays.items():
        check_shape(name, array, shapes[name])


def is_by_job(numbers: Array) -> bool:
    """Say whether values or weights were given once for all agents."""
    return numbers.ndim < 2 or numbers.shape[-2] == 1


def _all_pairs(values: Array, weights: Array, capacities: Array, n: int) -> SortedPairs:
    """List every pair, which needs no mask. Agents that share all numbers are one kind."""
    (r, m), counts = capacities.shape, None
    if m > 1 and is_by_job(values) and is_by_job(weights):
        m, counts = 1, np.array([m])
    check_size(m * n, r)
    by_job, listed = np.empty((n, m), values.dtype), np.empty((r, n, m), weights.dtype)
    by_job.T[:], listed.transpose(0, 2, 1)[:] = values, weights
    numbers = by_job.ravel(), listed.reshape(r, -1)
    return SortedPairs(*every_pair(m, n), *numbers, capacities, n, None, counts)


def draft_pairs(
    aligner: Aligner, columns: dict[str, Any], capacities: Any, options: OptionalArguments
) -> SortedPairs:
    """Sort pairs that were given one by one, in the columns agent, job, values and weights."""
    _check_same_rows(columns)
    capacities = as_capacities(aligner, capacities)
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
    check_shape("job", job, [(size,)])
    check_shape("values", values, [(size,), ()])
    check_shape("weights", weights, [(size,)] * (r == 1) + [(r, size), ()], "resources")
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
    return SortedPairs(agent, job, values[row], weights.take(row, 1), capacities, n, row)


def as_mask(name: str, array: Array, shapes: list[Any]) -> Array:
    """Return booleans in one of `shapes`."""
    check_shape(name, array, shapes)
    reject(name, array, (array != 0) & (array != 1), "give True or False")
    return np.asarray(array != 0)


def finish(
    aligner: Aligner, draft: SortedPairs, sense: Any, options: OptionalArguments
) -> dict[str, Any]:
    """Return the fields of an instance."""
    check_choice("sense", sense, ("min", "max"))
    (r, m), n = draft.capacities.shape, draft.jobs
    fields = as_fields(aligner, (r, m, n), sense, options._asdict())
    fields |= {axis: aligner.labels(axis, size) for axis, size in zip(AXES, (r, m, n), strict=True)}
    fields |= {"sense": sense, "capacities": squeezed(narrowed(draft.capacities))}
    check_lower_limits(fields)
    return fields | {"_kinds": as_kinds(draft, fields), "_shortlist": None}


def _check_same_rows(columns: dict[str, Any]) -> None:
    indexed = [(name, data.axes[0]) for name, data in columns.items() if hasattr(data, "axes")]
    for name, index in indexed[1:]:
        if not index.equals(indexed[0][1]):
            raise InvalidInputError(
                f"{name} and {indexed[0][0]} have different indexes: take them from one table"
            )


def _spread(capacity: Array, aligner: Aligner, given: dict[str, Any], m: int, r: int = 1) -> Array:
    """Return one capacity for each resource of each agent."""
    shape = count("resources", aligner, given, r), m
    if 0 in shape:
        raise InvalidInputError("there are no agents or no resources: give at least one")
    check_size(m, shape[0])
    return np.broadcast_to(capacity, shape)


def as_kinds(draft: SortedPairs, fields: dict[str, Any]) -> Kinds:
    """Check the numbers of the pairs. `fields` has the sense, the labels and `unassigned`."""
    agent, job, values, weights, _, n, row, agent_counts = draft
    agents, jobs, worst = fields["agents"], fields["jobs"], never(fields["sense"])
    if values.dtype.kind == "f" and not (keep := values != worst).all():
        agent, job, values = agent[keep], job[keep], values[keep]
        weights, row = weights.compress(keep, axis=1), None if row is None else row[keep]

    def place(index: tuple[int, ...]) -> str:
        *resource, e = index
        i = agent[e] if agent_counts is None else agent_counts[: agent[e]].sum()
        own = (i, job[e]) if row is None else (row[e],)
        name = cell("weights" if resource else "values", (*resource[: len(weights) - 1], *own))
        return f"{name} (agent {agents[i]!r}, job {jobs[job[e]]!r})"

    start = job.searchsorted(np.arange(n + 1, dtype=job.dtype))
    if values.dtype.kind == "f":
        cure = f"give a finite value, or {worst} to forbid the pair; `allowed` pins a job"
        reject("values", values, ~np.isfinite(values), cure, place)
        values = _whole_if_exact(values, start, fields["unassigned"])
    heaviest = float(weights.max(initial=0)) * n
    # The extremes settle most checks, in two passes.
    if not (weights.min(initial=0) >= 0 and heaviest < EXACT_LIMIT):
        cure = "weights must be finite and not negative"
        reject("weights", weights, ~(np.isfinite(weights) & (weights >= 0)), cure, place)
        with np.errstate(over="ignore"):
            heaviest = max(per_job(np.maximum, amounts, start).sum() for amounts in weights)
    pairs = Pairs(start, agent, job, values, summable("weights", weights, heaviest, place))
    return Kinds(pairs, (len(agents), n), agent_counts)


def _whole_if_exact(values: Array, start: Array, left: Array | None) -> Array:
    """Return whole floats as integers, unless an objective could be too large for floats."""
    if not is_whole(values):
        return values
    with np.errstate(over="ignore"):
        total = per_job(np.maximum, np.abs(values), start).sum()
        if left is not None:
            total += np.abs(left + 0.0).sum(where=np.isfinite(left))
    return values.astype(np.int64) if total < EXACT_LIMIT else values
