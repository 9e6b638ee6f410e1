"""Groups of jobs, which is how an instance holds `together` and `apart`."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, pairwise
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gapkopt.model.errors import InvalidInputError
from gapkopt.model.foreign import collected, is_sparse
from gapkopt.model.labels import Labels, Locator, some
from gapkopt.model.ranges import owners, ranges, starts
from gapkopt.model.value import Array, Value


@attrs.frozen(eq=False, slots=False, repr=False)
class Groups(Value):
    """Groups of jobs, in the order given. Iterating gives a tuple of labels for each.

    Attributes
    ----------
    start
        Group g has the members from `start[g]` to below `start[g + 1]`.
    member
        The positions of jobs. No job is twice in a group.
    jobs
        The labels of all jobs.
    """

    start: Array
    member: Array
    jobs: Labels

    def take(self, indices: ArrayLike) -> Self:
        """Return the groups at these positions."""
        chosen = np.asarray(indices)
        chosen = chosen if chosen.size else np.zeros(0, np.int64)
        first = self.start[:-1][chosen]
        sizes = self.start[1:][chosen] - first
        return self._with(start=starts(sizes), member=self.member[ranges(first, sizes)])

    def __len__(self) -> int:
        return len(self.start) - 1

    def __getitem__(self, index: int) -> tuple[Any, ...]:
        g = range(len(self))[index]
        return tuple(self.jobs[j] for j in self.member[self.start[g] : self.start[g + 1]].tolist())

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        labels = [self.jobs[j] for j in self.member.tolist()]
        return (tuple(labels[low:high]) for low, high in pairwise(self.start.tolist()))

    def __repr__(self) -> str:
        more = f" and {len(self) - 5} more" if len(self) > 5 else ""
        return f"Groups({', '.join(f'[{some(self[g])}]' for g in range(len(self))[:5])}{more})"


def chained(groups: Groups) -> Groups:
    """Merge the groups that share a job, and drop those of fewer than two jobs."""
    parent = {j: j for j in groups.member.tolist()}

    def root(j: int) -> int:
        while parent[j] != j:
            parent[j] = parent[parent[j]]
            j = parent[j]
        return j

    first = groups.member[groups.start[owners(groups.start)]]
    for j, other in zip(groups.member.tolist(), first.tolist(), strict=True):
        parent[root(j)] = root(other)
    merged: dict[int, list[int]] = {}
    for j in sorted(parent):
        merged.setdefault(root(j), []).append(j)
    kept = [group for group in merged.values() if len(group) > 1]
    member = np.fromiter(chain.from_iterable(kept), np.int64)
    return Groups(starts([len(group) for group in kept]), member, groups.jobs)


def as_groups(name: str, given: Any, jobs: Labels) -> Groups | None:
    """Return the argument `together` or `apart` as groups, or None if there are none."""
    if given is None:
        return None
    if isinstance(given, Groups) and given.jobs == jobs:
        return given or None
    locator = Locator(jobs)
    start, named = _flattened(name, given, locator)
    member, group = locator.find(named), owners(start)

    def fault(e: int, text: str) -> InvalidInputError:
        label = named[e].item() if isinstance(named[e], np.generic) else named[e]
        return InvalidInputError(f"{name}[{group[e]}] names the job {label!r:.60}{text}")

    if (member < 0).any():
        raise fault(int(member.argmin()), f", which is unknown: the jobs are {some(jobs)}")
    key = group * len(jobs) + member
    if not np.diff(np.sort(key)).all():
        once = np.zeros(len(key), bool)
        once[np.unique(key, return_index=True)[1]] = True
        if name == "apart":
            raise fault(int(once.argmin()), " twice: a job cannot be apart from itself")
        member, start = member[once], starts(np.bincount(group[once], minlength=len(start) - 1))
    return Groups(start, member, jobs) or None


def _flattened(name: str, given: Any, locator: Locator) -> tuple[Array, Any]:
    """Return where each group starts, and the labels of all groups in one run."""
    if hasattr(given := collected(given), "column_names"):
        given = list(zip(*given.to_pydict().values(), strict=True))
    elif hasattr(given, "columns") and hasattr(given, "to_numpy"):
        given = given.to_numpy()
    elif is_sparse(given):
        raise InvalidInputError(
            f"{name} is a sparse matrix: give the labels of each group's jobs, such as the "
            "pairs np.column_stack(matrix.nonzero())"
        )
    if isinstance(given, np.ndarray) and given.ndim == 2:
        if given.dtype.kind == "b":
            raise InvalidInputError(f"{name} holds booleans: give the labels of each group's jobs")
        return np.arange(len(given) + 1) * given.shape[1], np.asarray(given).ravel()
    if not _is_collection(given):
        raise InvalidInputError(f"{name} is {given!r:.60}: give a list of groups of jobs")
    groups = list(given)
    for g, group in enumerate(groups):
        if type(group) in (list, tuple):
            continue
        if not _is_collection(group):
            raise InvalidInputError(
                f"{name}[{g}] is {group!r:.60}, not a group: give a list of lists of jobs"
            )
        groups[g] = members = list(group)
        if isinstance(group, set | frozenset):
            # The order of a set changes from one run to the next.
            groups[g] = [members[k] for k in np.argsort(locator.find(members))]
    return starts([len(group) for group in groups]), list(chain.from_iterable(groups))


def _is_collection(given: Any) -> bool:
    listed = isinstance(given, Iterable) and getattr(given, "ndim", 1) > 0
    return listed and not isinstance(given, str | bytes | Mapping)
