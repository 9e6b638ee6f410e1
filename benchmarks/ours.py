"""A case in gapkopt's terms. gapkopt is imported late, so that it can come from any checkout."""

import importlib
import inspect
from itertools import product
from typing import Any

import attrs
import numpy as np

from benchmarks.copies import listed
from benchmarks.problem import Case
from benchmarks.sums import Array, SumLimit, Sums, labels


def library() -> Any:
    """Return gapkopt."""
    return importlib.import_module("gapkopt")


def _by_group(bound: Array, sides: list[Array]) -> dict[Any, Any]:
    groups = [labels(side).tolist() for side in sides]
    keys = groups[0] if len(groups) == 1 else product(*groups)
    return dict(zip(keys, bound.ravel().tolist(), strict=True))


def sum_arguments(sums: Sums, shape: tuple[int, int]) -> dict[str, Any]:
    """Return the arguments of a `Limit` or a `Goal`, leaving out those that it does not use."""
    fields = attrs.asdict(sums, recurse=False)
    given = {name: own for name, own in fields.items() if own is not None and own is not False}
    for name in given.keys() & {"agent_groups", "job_groups"}:
        given[name] = [None if group < 0 else group for group in given[name].tolist()]
    sides = [side for side in sums.sides(*shape) if side is not None]
    if isinstance(sums, SumLimit) and not (sums.per_agent and len(sides) == 1):
        for name in ("least", "most"):
            if np.ndim(given.get(name, 0)):
                given[name] = _by_group(given[name], sides)
    return given


def plain_arguments(case: Case) -> dict[str, Any]:
    """Return the arguments of `Instance` that a case uses, but for its limits and goals."""
    fewest, most = case.job_limits or (None, None)
    given = {
        "values": case.values[0] if len(case.values) < case.shape[0] else case.values,
        "weights": case.weights,
        "capacities": case.upper,
        "sense": case.sense,
        "allowed": case.allowed,
        "unassigned": case.unassigned,
        "min_loads": case.lower,
        "min_jobs": fewest,
        "max_jobs": most,
        "opening_costs": case.opening_costs,
        "max_agents": case.max_agents,
        "overload_costs": case.overload_costs,
        "peak_cost": case.peak_cost,
        "together": case.together if len(case.together) else None,
        "apart": case.apart if len(case.apart) else None,
    }
    return {name: value for name, value in given.items() if value is not None}


def arguments(case: Case) -> dict[str, Any]:
    """Return the arguments of `Instance` that a case uses. Its copies are not among them."""
    limits = [library().Limit(**sum_arguments(limit, case.shape)) for limit in case.limits]
    goals = [library().Goal(**sum_arguments(goal, case.shape)) for goal in case.goals]
    sums = {"limits": limits, "goals": goals}
    return plain_arguments(case) | {name: own for name, own in sums.items() if own}


def copy_arguments(case: Case) -> dict[str, Any]:
    """Return the arguments of `replicate`, or none if the case has no copies."""
    given = {"copies": case.job_copies, "agents": case.agent_copies}
    given = {name: own for name, own in given.items() if own is not None}
    return given and {**given, "apart": case.copies_apart}


def _pairs(case: Case, candidates: Array) -> dict[str, Array]:
    def by_job(numbers: Array) -> Array:
        spread = np.broadcast_to(numbers, (*numbers.shape[:-2], *candidates.shape))
        return spread.swapaxes(-1, -2).reshape(*numbers.shape[:-2], -1)

    columns = {"agent": candidates, "values": case.values, "weights": case.weights}
    job = np.arange(case.shape[1]).repeat(len(candidates))
    return {name: by_job(own) for name, own in columns.items()} | {"job": job}


def build(case: Case) -> Any:
    """Return the `Instance` of a case. A release that cannot repeat agents gets them listed."""
    gapkopt = library()
    if case.candidates is not None:
        return gapkopt.Instance.from_pairs(**arguments(case) | _pairs(case, case.candidates))
    if not (copies := copy_arguments(case)):
        return gapkopt.Instance(**arguments(case))
    if copies.keys() <= inspect.signature(gapkopt.replicate).parameters.keys():
        return gapkopt.replicate(gapkopt.Instance(**arguments(case)), **copies)
    return build(listed(case))


def claims(case: Case, result: Any) -> tuple[list[Any], list[Any]]:
    """Return the value and the bound that a result claims for each level."""
    if not case.goals:
        return [result.objective], [result.bound]
    found = {level.priority: (level.value, level.bound) for level in result.levels}
    values, bounds = zip(*(found.get(own, (None, None)) for own in case.priorities), strict=True)
    return list(values), list(bounds)


def _call(name: str, given: dict[str, Any], *first: str) -> str:
    plain = {key: own.tolist() if hasattr(own, "tolist") else own for key, own in given.items()}
    return f"{name}({', '.join([*first, *(f'{key}={own!r}' for key, own in plain.items())])})"


def as_code(case: Case) -> str:
    """Return Python that builds the `Instance` of a small case, as `instance`."""
    given = plain_arguments(case)
    lines = ["from math import inf", "from gapkopt import *"]
    parts = [_call("", {name: own})[1:-1] for name, own in given.items()]
    for kind, name, rules in (("Limit", "limits", case.limits), ("Goal", "goals", case.goals)):
        if calls := [_call(kind, sum_arguments(own, case.shape)) for own in rules]:
            parts.append(f"{name}=[{', '.join(calls)}]")
    lines += ["instance = Instance(", *(f"    {part}," for part in parts), ")"]
    if copies := copy_arguments(case):
        lines.append(f"instance = {_call('replicate', copies, 'instance')}")
    return "\n".join(lines)
