"""Turn what users pass into arrays of numbers, or say which cell is wrong."""

import sys
from collections.abc import Callable, Collection, Mapping
from datetime import timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from gapkopt.model.errors import InvalidInputError
from gapkopt.model.foreign import as_decimals, collected, columns_of, unwrapped
from gapkopt.model.value import Array

EXACT_LIMIT = 2.0**53
"""Whole numbers add exactly in floating point while their sum stays below this."""

FLOAT_LIMIT = 1e300
"""A sum of floats beyond this could overflow."""

TOLERANCE = 1e-9
"""The relative tolerance on float data, for limits and for optimality alike."""

PLAIN_TYPES = {int, float, bool, np.int64, np.float64, np.bool_}

TIME_CURE = 'give numbers in a unit of your choice, as in durations / np.timedelta64(1, "h")'

Describe = Callable[[tuple[int, ...]], str]


def cell(name: str, index: tuple[int, ...]) -> str:
    """Name a cell as a user would index it."""
    return f"{name}[{', '.join(map(str, index))}]" if index else name


def as_numbers(name: str, data: Any, *, huge: bool = False) -> Array:
    """Return int64 or float64 numbers; the result may share memory with `data`.

    With `huge`, integers beyond int64 make the result floats; otherwise they are refused.
    """
    if type(data) is not np.ndarray:
        data = _content(name, data, huge)
    try:
        array = np.asarray(data)
    except ValueError:
        raise InvalidInputError(_raggedness(name, data, ())) from None
    kind = array.dtype.kind
    if kind == "f":
        return as_decimals(array) if array.itemsize < 8 else array.astype(np.float64, copy=False)
    if kind in "bi" or (kind == "u" and array.max(initial=0) < 2**63):
        return array.astype(np.int64, copy=False)
    if kind in "mM":
        raise InvalidInputError(
            f"{name} holds {'durations' if kind == 'm' else 'dates'}: {TIME_CURE}"
        )
    return _from_objects(name, np.asarray(data, dtype=object), huge)


def _content(name: str, data: Any, huge: bool) -> Any:
    """Return data in a form of which `np.asarray` loses nothing."""
    if isinstance(data, int | float):
        return data
    if not isinstance(data, list | tuple):
        columns = columns_of(data := collected(data))
        return unwrapped(data) if columns is None else as_numbers(name, columns, huge=huge).T
    if set(map(type, data)) <= PLAIN_TYPES:
        return data
    items = (_content(name, item, huge) for item in data)
    return [as_numbers(name, item) if _is_changed_by_others(item) else item for item in items]


def _is_changed_by_others(item: Any) -> bool:
    """Say whether an item holds short floats or times, which NumPy converts to suit the others."""
    if not isinstance(item, np.ndarray | np.generic):
        return False
    return item.dtype.kind in "mM" or (item.dtype.kind == "f" and item.itemsize < 8)


def _from_objects(name: str, items: Array, huge: bool) -> Array:
    whole, items = True, items.copy()
    for index, item in np.ndenumerate(items):
        if isinstance(item, timedelta | np.timedelta64):
            raise InvalidInputError(f"{cell(name, index)} is a duration: {TIME_CURE}")
        if isinstance(item, np.floating):
            items[index] = as_numbers(name, item).item()
        elif type(item).__name__ == "NAType":
            items[index] = np.nan
        elif not isinstance(item, Real | Decimal | np.bool_):
            kind = "the text " if isinstance(item, str) else ""
            raise InvalidInputError(f"{cell(name, index)} is {kind}{item!r:.60}, not a number")
        fits = isinstance(item, Integral) and -(2**63) <= int(item) < 2**63
        largest = sys.float_info.max if huge else 0
        if isinstance(item, Integral) and not fits and abs(int(item)) > largest:
            raise InvalidInputError(
                f"{cell(name, index)} is too large to add exactly: use larger units, "
                "or math.inf for 'no limit' and 'never'"
            )
        whole &= fits
    return items.astype(np.int64 if whole else np.float64)


def _raggedness(name: str, data: Any, index: tuple[int, ...]) -> str:
    shapes = []
    for k, row in enumerate(data if isinstance(data, Collection) else ()):
        try:
            shapes.append(np.shape(row))
        except ValueError:
            return _raggedness(name, row, (*index, k))
        if shapes[k] != shapes[0]:
            return (
                f"{name} is ragged: {cell(name, (*index, k))} has shape {shapes[k]} but "
                f"{cell(name, (*index, 0))} has shape {shapes[0]}; give all rows one length"
            )
    return f"{name} is not an array of numbers"


def reject(name: str, array: Array, bad: Array, cure: str, where: Describe | None = None) -> None:
    """Raise for the first cell that `bad` marks."""
    if np.count_nonzero(bad):
        index = tuple(map(int, np.unravel_index(bad.argmax(), bad.shape)))
        place = where(index) if where else cell(name, index)
        shown = "NaN" if np.isnan(array[index]) else array[index]
        raise InvalidInputError(f"{place} is {shown}: {cure}")


def is_whole(array: Array) -> bool:
    """Say whether every number is a finite whole number, whatever the dtype."""
    if array.dtype.kind == "i":
        return True
    return not (np.count_nonzero(np.rint(array) != array) or np.count_nonzero(np.isinf(array)))


def narrowed(array: Array) -> Array:
    """Return a copy, as integers if that loses nothing."""
    exact = is_whole(array) and np.abs(array).max(initial=0) < EXACT_LIMIT
    return array.astype(np.int64 if exact else np.float64, order="C")


def narrowed_values(array: Array) -> Array:
    """Return a copy as `narrowed` does, but keep integers of any size."""
    return array.copy() if array.dtype.kind == "i" else narrowed(array)


def summable(name: str, array: Array, total: float, where: Describe) -> Array:
    """Return numbers whose sums reach `total` at most, as integers if these are exact."""
    if total >= (EXACT_LIMIT if array.dtype.kind == "i" else FLOAT_LIMIT):
        size = np.abs(array.astype(np.float64))
        cure = f"{name} this large are too large to add exactly; use larger units"
        reject(name, array, size == size.max(), cure, where)
    return array.astype(np.int64, copy=False) if total < EXACT_LIMIT and is_whole(array) else array


def as_indices(name: str, data: Any, low: int, high: int) -> Array:
    """Return a vector of whole numbers from `low` to below `high`."""
    array = as_numbers(name, data)
    if array.ndim != 1:
        raise InvalidInputError(f"{name} has shape {array.shape}: give a flat list of indices")
    if array.dtype.kind == "f" or array.min(initial=low) < low or array.max(initial=low) >= high:
        bad = ~((array >= low) & (array < high) & (np.rint(array) == array))
        reject(name, array, bad, f"give whole numbers from {low} to {high - 1}")
    return array.astype(np.int64)


def as_count(name: str, number: Any, least: int) -> int:
    """Return an option that must be a whole number."""
    if isinstance(number, bool) or not isinstance(number, Integral) or int(number) < least:
        raise InvalidInputError(f"{name} is {number!r}: give a whole number, {least} or more")
    return int(number)


def as_amount(name: str, number: Any) -> float:
    """Return an option that must be a number and not negative."""
    if isinstance(number, bool) or not isinstance(number, Real) or not float(number) >= 0:
        raise InvalidInputError(f"{name} is {number!r}: give a number, 0 or more")
    return float(number)


def as_flag(name: str, given: Any) -> bool:
    """Return an option that must be True or False."""
    if not isinstance(given, bool | np.bool_):
        raise InvalidInputError(f"{name} is {given!r:.60}: give True or False")
    return bool(given)


def none_as(number: float, given: Any) -> Any:
    """Return nested lists or mappings with a number in the place of None."""
    if isinstance(given, Mapping):
        return {key: none_as(number, item) for key, item in given.items()}
    if getattr(given, "dtype", None) == np.dtype(object):
        return none_as(number, given.to_dict() if hasattr(given, "to_dict") else given.tolist())
    if isinstance(given, list | tuple):
        return [none_as(number, item) for item in given]
    return number if given is None else given


def check_choice(name: str, given: Any, choices: tuple[str, ...]) -> None:
    """Raise unless an option is one of its choices."""
    if not isinstance(given, str) or given not in choices:
        raise InvalidInputError(f"{name} is {given!r}: choose {' or '.join(map(repr, choices))}")


def show(number: float) -> str:
    """Format a number for a message, without float noise."""
    size = abs(number) if isinstance(number, int) else abs(float(number))
    if size < (1e21 if isinstance(number, Integral) else EXACT_LIMIT) and number == int(number):
        return str(int(number))
    if isinstance(number, int) and size > sys.float_info.max:
        return f"{Decimal(number):.11e}"
    # Twelve digits would hide the cents of billions.
    return f"{number:.15g}" if 1e9 <= size < 1e15 else f"{number:.12g}"
