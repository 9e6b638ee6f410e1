"""What `Limit` and `Goal` share: weights, and the groups that split their sum."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gapkopt.model.errors import InvalidInputError
from gapkopt.model.foreign import is_series
from gapkopt.model.labels import Labels, is_missing, plain
from gapkopt.model.numbers import as_flag
from gapkopt.model.sparse import Given, Sparse, as_weights, check_unique, keyed
from gapkopt.model.value import Array, Value

Numbers = ArrayLike | Mapping[Any, Any] | Sequence[Any]
GroupLabels = Iterable[Hashable] | Mapping[Any, Hashable]


@attrs.frozen(eq=False, slots=False, repr=False)
class Grouping(Value):
    """The `group` of each agent or job, as a position in `labels`, or -1.

    It goes by `keys`, or else by position. `noun` is what messages call a group.
    """

    group: Array
    labels: Labels
    keys: tuple[Any, ...] | None = None
    noun: str | None = None

    def given(self) -> Any:
        """Return a tuple or a mapping of labels, with None for no group."""
        labels = [*self.labels, None]
        found = tuple(labels[g] for g in self.group.tolist())
        return found if self.keys is None else keyed(self.keys, found)


@attrs.frozen(eq=False, repr=False, slots=False)
class Summed(Value):
    """Sums of weights over the chosen pairs, one for each group of agents and group of jobs."""

    _weights: Given
    resource: Hashable | None
    per_agent: bool
    per_job: bool
    _agent_groups: Grouping | None
    _job_groups: Grouping | None
    name: str | None

    @property
    def weights(self) -> Any:
        """The weights, in a form that `Limit` and `Goal` take. Built anew on each use."""
        return self._weights.given() if isinstance(self._weights, Sparse) else self._weights

    @property
    def agent_groups(self) -> Any:
        """Each agent's group, or None."""
        return None if self._agent_groups is None else self._agent_groups.given()

    @property
    def job_groups(self) -> Any:
        """Each job's group, or None."""
        return None if self._job_groups is None else self._job_groups.given()

    @contextmanager
    def _named(self, name: Any) -> Iterator[None]:
        """Set the name, and put it before the errors in the other arguments."""
        kind = type(self).__name__
        if not isinstance(name, str | None):
            raise InvalidInputError(f"{kind}: name is {name!r:.60}: give text")
        self._set(name=name)
        try:
            yield
        except InvalidInputError as error:
            title = kind if name is None else f"{kind} {name!r}"
            raise InvalidInputError(f"{title}: {error}") from None

    def _set_weights(self, given: Any, resource: Any) -> None:
        weights = as_weights(given)
        if resource is not None and weights not in ("weights", "utilization"):
            raise InvalidInputError(
                f"resource is {resource!r:.60}, but only 'weights' and 'utilization' have one"
            )
        self._set(_weights=weights, resource=plain(resource))

    def _set_side(self, side: str, each: Any, groups: Any) -> None:
        if (each := as_flag(f"per_{side}", each)) and groups is not None:
            raise InvalidInputError(f"per_{side} and {side}_groups are both given: choose one")
        self._set(**{f"per_{side}": each, f"_{side}_groups": _grouping(side, groups)})

    def _repr(self, facts: list[str]) -> str:
        facts = [repr(self._weights), *facts]
        facts += [] if self.resource is None else [f"resource={self.resource!r}"]
        facts += [f"{flag}=True" for flag in ("per_agent", "per_job") if getattr(self, flag)]
        sides = {"agent": self._agent_groups, "job": self._job_groups}
        facts += [f"{len(g.labels)} {side} groups" for side, g in sides.items() if g is not None]
        facts += [] if self.name is None else [f"name={self.name!r}"]
        return f"{type(self).__name__}({', '.join(facts)})"


def _grouping(side: str, given: Any) -> Grouping | None:
    name, keys = f"{side}_groups", None
    if given is None or isinstance(given, Grouping):
        return given
    noun = getattr(given, "name", None)
    if isinstance(given, Mapping):
        keys, given = tuple(given), given.values()
    elif is_series(given):
        check_unique(name, given)
        keys = tuple(given.index.tolist())
    is_flat = isinstance(given, Iterable) and len(getattr(given, "shape", (0,))) == 1
    if not is_flat or isinstance(given, str | bytes | set | frozenset):
        raise InvalidInputError(f"{name} is {given!r:.60}: give a group's label for each {side}")
    given = given.to_pylist() if hasattr(given, "to_pylist") else given
    is_plain = isinstance(given, np.ndarray) and given.dtype.kind not in "mM"
    items = given.tolist() if is_plain else list(given)
    try:
        labels = [label for label in dict.fromkeys(items) if not is_missing(label)]
    except TypeError as error:
        raise InvalidInputError(
            f"{name} holds an {error}: give one label for each {side}, not the groups' members"
        ) from None
    place = {label: g for g, label in enumerate(labels)}
    group = np.array([place.get(label, -1) for label in items], np.int64)
    noun = noun if isinstance(noun, str) and noun else None
    return Grouping(group, tuple(map(plain, labels)), keys, noun)
