"""Read the argument `movable`, and leave the other jobs no choice."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np

from gapkopt.model.assignment import Assignment
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.foreign import is_series
from gapkopt.model.instance import Instance
from gapkopt.model.labels import Labels, Locator, plain, some
from gapkopt.model.pairs import Pairs
from gapkopt.model.ranges import starts
from gapkopt.model.value import Array
from gapkopt.model.weights import Weights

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


def misplaced(plan: Assignment) -> Array:
    """Mark the jobs that are at a forbidden pair, or required but left out."""
    left = plan.instance.unassigned
    is_excused = np.False_ if left is None else np.isfinite(left) & (plan.agent_of < 0)
    return np.asarray((plan._plan.stored < 0) & ~is_excused)


@attrs.frozen(eq=False, slots=False, repr=False)
class _Borrowed(Weights):
    """The weights of an instance with more pairs, whose positions therefore say nothing here."""

    source: Weights

    @property
    def jobs(self) -> Array | None:
        return self.source.jobs

    def at(self, agent: Array, job: Array, pair: Array | None) -> Array:
        return self.source.at(agent, job, None)


def narrowed(plan: Assignment, is_free: Array) -> Instance:
    """Return the instance in which the other jobs have their present pair alone, or none.

    It lists only the free jobs' pairs, and matches no limit again. It is for lowering, and plans
    are still judged by their own instance.
    """
    instance, kinds, stored = plan.instance, plan.instance._kinds, plan._plan.stored
    if is_free.all():
        return instance
    free, held = np.flatnonzero(is_free), np.flatnonzero(~is_free & (stored >= 0))
    own = kinds.among(jobs=free)
    job = np.append(free[own.job], held).astype(np.int32)
    order = np.argsort(job, kind="stable")
    pairs = Pairs(
        starts(np.bincount(job, minlength=len(is_free))),
        np.append(own.agent, plan.agent_of[held]).astype(np.int32)[order],
        job[order],
        np.append(own.values, kinds.pairs.values[stored[held]])[order],
        np.hstack((own.weights, kinds.pairs.weights[:, stored[held]])).take(order, axis=1),
    )
    left = None if instance.unassigned is None else np.where(is_free, instance.unassigned, np.inf)
    narrow = instance._with(pairs=pairs, unassigned=left, _shortlist=None)
    narrow._set(_load_terms=instance._load_terms)
    for name in ("_terms", "_goal_terms"):
        borrowed = (
            x._with(weights=_Borrowed(x.weights.amounts, x.weights))
            for x in getattr(instance, name)
        )
        narrow._set(**{name: tuple(borrowed)})
    return narrow
