"""Labels, infinities and objects as JSON holds them."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from gapkopt.model.errors import InvalidInputError
from gapkopt.model.numbers import as_indices
from gapkopt.model.value import Array

MAX_DEPTH = 20


def label_from(item: Any) -> Any:
    """Return a label as it was before JSON made its tuples lists."""
    return tuple(map(label_from, item)) if isinstance(item, list) else item


def can_hold(label: Hashable, depth: int = 4) -> bool:
    """Say whether a label comes back from JSON as it was."""
    if isinstance(label, tuple):
        return depth < MAX_DEPTH and all(x is None or can_hold(x, depth + 1) for x in label)
    return isinstance(label, str | int) or (isinstance(label, float) and math.isfinite(label))


def check_labels(name: str, labels: Iterable[Hashable]) -> None:
    """Raise unless every label comes back from JSON as it was."""
    if not isinstance(labels, range) and (odd := [x for x in labels if not can_hold(x)]):
        raise InvalidInputError(
            f"JSON holds labels that are text, numbers or tuples of them, and {name} has "
            f"{odd[0]!r}: make the labels text"
        )


def as_counts(name: str, given: Any, least: int, total: int) -> Array:
    """Return the lengths of runs of agents or jobs, of which there are `total`."""
    counts = as_indices(name, given, least, total + 1)
    if counts.sum() != total:
        raise InvalidInputError(f"{name} adds up to {counts.sum()}, but must to {total}")
    return counts


def filled(item: Any, infinity: float) -> Any:
    """Replace null, which stands for an infinity."""
    if isinstance(item, list) and any(x is None or isinstance(x, list) for x in item):
        return [filled(x, infinity) for x in item]
    return infinity if item is None else item


def listed(array: Array) -> Any:
    """Return an array as lists, with null for an infinity."""
    return np.where(np.isinf(array), None, array.astype(object)).tolist()  # type: ignore[call-overload]


def check_keys(content: Any, name: str, needed: tuple[str, ...], others: tuple[str, ...]) -> None:
    """Raise unless an object has the `needed` keys, and besides them only `others`."""
    if not isinstance(content, dict):
        raise InvalidInputError(f"{name} must be an object with the keys {list(needed)}")
    if unknown := [key for key in content if key not in needed + others]:
        raise InvalidInputError(
            f"{name} has the unknown key {unknown[0]!r:.40}; it may have {list(needed + others)}"
        )
    if missing := [key for key in needed if content.get(key) is None]:
        raise InvalidInputError(f"{name} lacks the key {missing[0]!r}")
