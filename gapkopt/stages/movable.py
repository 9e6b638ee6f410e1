"""Read the argument `movable`."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from gapkopt.model.errors import InvalidInputError
from gapkopt.model.foreign import is_series
from gapkopt.model.labels import Labels, Locator, plain, some
from gapkopt.model.value import Array

Movable = Iterable[Any] | None
"""Labels of jobs, a boolean for each job, or a mapping or Series from jobs to booleans."""


def as_movable(given: Any, jobs: Labels) -> Array:
    """Mark the jobs that may move."""
    if given is None:
        return np.ones(len(jobs), bool)
    if type(given) is np.ndarray and (given.dtype, given.shape) == (bool, (len(jobs),)):
        return given
    is_flat = isinstance(given, Iterable) and len(getattr(given, "shape", [0])) == 1
    if isinstance(given, str | bytes) or not is_flat:
        raise InvalidInputError(
            f"movable is {given!r:.60}: give a list of jobs, or a boolean for each job"
        )
    items = _listed(given.values() if isinstance(given, Mapping) else given)
    kinds = set(map(type, items))
    if isinstance(given, Mapping) or (is_series(given) and bool in kinds):
        return _marked(jobs, _listed(given.keys()), _as_flags(items))
    if bool in kinds:
        if len(items) != len(jobs):
            raise InvalidInputError(f"movable has {len(items)} booleans for {len(jobs)} jobs")
        return _as_flags(items)
    if len(items) == len(jobs) > 2 and kinds <= {int, float} and set(items) <= {0, 1}:
        raise InvalidInputError("movable has a 0 or 1 for each job: give booleans, or the jobs")
    return _marked(jobs, items, np.ones(len(items), bool))


def _listed(given: Any) -> list[Any]:
    if isinstance(given, np.ndarray) and given.dtype.kind in "biuf":
        return list(given.tolist())
    items = given.to_pylist() if hasattr(given, "to_pylist") else given
    return [bool(x) if isinstance(x, np.bool_) else plain(x) for x in items]


def _as_flags(items: list[Any]) -> Array:
    for x in items:
        if type(x) is not bool:
            raise InvalidInputError(f"movable holds {x!r:.60} where True or False is expected")
    return np.array(items, bool)


def _marked(jobs: Labels, named: list[Any], flags: Array) -> Array:
    """Mark the flagged jobs. Where no job is labelled by a number, a number is a position."""
    found = Locator(jobs).find(named)
    unknown = np.flatnonzero(found < 0).tolist()
    has_numbers = bool(unknown) and any(issubclass(t, Real) for t in set(map(type, jobs)))
    for k in unknown:
        if has_numbers or type(named[k]) is not int or not 0 <= named[k] < len(jobs):
            raise InvalidInputError(
                f"movable names the job {named[k]!r:.60}, which is unknown: "
                f"the jobs are {some(jobs)}"
            )
        found[k] = named[k]
    return np.bincount(found[flags], minlength=len(jobs)) > 0
