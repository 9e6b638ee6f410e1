"""Labels of agents, jobs and resources, and alignment of labelled input by them."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import repeat
from typing import Any, Self

import numpy as np

from gapkopt.model.errors import InvalidInputError
from gapkopt.model.foreign import collected, own_labels
from gapkopt.model.numbers import as_numbers
from gapkopt.model.value import Array

Labels = Sequence[Any]
"""Labels are hashable. They are typed Any, so that users need no cast to their own type."""

AXES = ("resources", "agents", "jobs")


def as_labels(name: str, given: Any) -> Labels:
    """Return distinct labels as a tuple, or as a range if they are just the positions."""
    if isinstance(given, range) and given == range(len(given)):
        return range(len(given))
    if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
        raise InvalidInputError(f"{name} is {given!r:.60}: give a sequence of labels")
    labels = tuple(map(plain, given.to_pylist() if hasattr(given, "to_pylist") else given))
    try:
        counts = Counter(labels)
    except TypeError as error:
        raise InvalidInputError(f"{name} holds a label that is not hashable: {error}") from None
    for label, count in counts.items():
        if is_missing(label):
            raise InvalidInputError(f"{name} has no label at position {labels.index(label)}")
        if count > 1:
            raise InvalidInputError(f"{name} repeats the label {label!r}: labels must differ")
    are_positions = all(type(label) is int and label == k for k, label in enumerate(labels))
    return range(len(labels)) if are_positions else labels


def plain(label: Any) -> Any:
    """Return a label that is a NumPy number or text as Python's."""
    return label.item() if isinstance(label, np.number | np.str_) else label


def is_missing(label: Any) -> bool:
    """Say whether a label is None, NaN or pandas' NA."""
    return label is None or type(label).__name__ == "NAType" or bool(label != label)


def positions(labels: Labels) -> dict[Hashable, int]:
    """Return each label's position."""
    return {label: k for k, label in enumerate(labels)}


class Locator:
    """Finds many labels among those of one axis."""

    def __init__(self, labels: Labels) -> None:
        self.labels = labels

    def find(self, named: Any) -> Array:
        """Return the position of each label in a list or array, or -1 if it is unknown."""
        if isinstance(named, np.ndarray):
            if isinstance(self.labels, range) and named.dtype.kind in "iu":
                known = (named >= 0) & (named < len(self.labels))
                return np.where(known, named.astype(np.int64), -1)
            named = list(named) if named.dtype.kind in "mM" else named.tolist()
        try:
            return np.fromiter(map(self._place.get, named, repeat(-1)), np.int64, len(named))
        except TypeError:
            return np.array([self._find_one(label) for label in named], np.int64)

    @cached_property
    def _place(self) -> dict[Hashable, int]:
        return positions(self.labels)

    def _find_one(self, label: Any) -> int:
        try:
            return self._place.get(label, -1)
        except TypeError:
            return -1


def carried(name: str, axis: str, old: Labels, new: Locator, *, may_grow: bool = False) -> Array:
    """Return the position of each old label among the new ones, or -1 if it is gone.

    If one side has default labels and the other has none of them, they go by position. Then
    their numbers must agree, unless the axis `may_grow`.
    """
    if old is new.labels or old == new.labels:
        return np.arange(len(old))
    found = new.find(np.arange(len(old)) if isinstance(old, range) else old)
    is_default = isinstance(old, range) or isinstance(new.labels, range)
    if not (is_default and old and new.labels) or found.max() >= 0:
        return found
    if len(old) > len(new.labels) or (len(old) < len(new.labels) and not may_grow):
        raise InvalidInputError(
            f"{name} has {len(old)} {axis}, which share no label with these {len(new.labels)}: "
            f"give both the same kind of labels"
        )
    return np.arange(len(old))


def some(labels: Sequence[Any]) -> str:
    """List the first few labels for a message."""
    more = f" and {len(labels) - 5} more" if len(labels) > 5 else ""
    return ", ".join(map(repr, labels[:5])) + more


def _holds_labels(data: Any) -> bool:
    if isinstance(data, list | tuple):
        nested = bool(data) and not np.isscalar(data[0])
        return nested and any(map(_holds_labels, data))
    return isinstance(data, Mapping) or own_labels(collected(data)) is not None


class Aligner:
    """Puts each labelled argument into the order of the first labels seen for its axes.

    With `indexed`, other arguments refer to positions, so shuffled positions are not labels.
    """

    def __init__(self, *, indexed: bool = False, **given: Any) -> None:
        self.indexed = indexed
        self.known = {
            axis: as_labels(axis, labels) for axis, labels in given.items() if labels is not None
        }

    @classmethod
    def of(cls, **labels: Labels) -> Self:
        """Return an aligner to labels that are already checked."""
        aligner = cls()
        aligner.known = labels
        return aligner

    def numbers(self, name: str, data: Any, *axes: str, huge: bool = False) -> Array:
        """Return an argument's numbers; it has the last one or more of `axes`."""
        if type(data) is np.ndarray or not _holds_labels(data := collected(data)):
            return as_numbers(name, data, huge=huge)
        labels = own_labels(data)
        if labels is not None:
            array = as_numbers(name, data, huge=huge)
        else:
            rows = data.values() if isinstance(data, Mapping) else data
            array = as_numbers(name, [self.numbers(name, row, *axes, huge=huge) for row in rows])
            labels = [list(data) if isinstance(data, Mapping) else None]
        if array.ndim > len(axes):
            raise InvalidInputError(f"{name} has shape {array.shape}: that is too many axes")
        axes = axes[-array.ndim :]
        if self._transposed(labels, axes):
            array, labels = array.T, labels[::-1]
        for k, own in enumerate(labels):
            if own is not None:
                array = array.take(self.order(name, axes[k], own), axis=k)
        return array

    def labels(self, axis: str, count: int) -> Labels:
        """Return the labels of an axis that turned out to be `count` long."""
        labels = self.known.get(axis, range(count))
        if len(labels) != count:
            raise InvalidInputError(f"{axis} has {len(labels)} labels for {count} {axis}")
        return labels

    def _transposed(self, labels: list[Any], axes: tuple[str, ...]) -> bool:
        if len(labels) != 2 or labels[0] is None:
            return False
        rows, columns = map(set, labels)
        wanted = set(self.known.get(axes[1], ()))
        return rows == wanted != columns

    def order(self, name: str, axis: str, own: Any) -> Array:
        """Return where each label of an axis stands among an argument's `own` labels."""
        own = as_labels(f"{name} (its {axis})", own)
        shuffled = self.indexed and set(own) == set(range(len(own)))
        wanted = self.known.setdefault(axis, range(len(own)) if shuffled else own)
        place = positions(own)
        lacking = [label for label in wanted if label not in place]
        if lacking or len(own) != len(wanted):
            expected = set(wanted)
            surplus = [label for label in own if label not in expected]
            faults = [f"lacks {some(lacking)}"] if lacking else []
            faults += [f"has unknown {some(surplus)}"] if surplus else []
            raise InvalidInputError(
                f"{name} does not match the labels of the {axis}: it {' and '.join(faults)}; "
                "correct the labels, or pass a plain array to go by position"
            )
        return np.array([place[label] for label in wanted], dtype=np.int64)
