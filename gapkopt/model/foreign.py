"""Get plain arrays out of other libraries' containers, without importing the libraries."""

import sys
from typing import Any

import numpy as np

from gapkopt.model.size import check_size
from gapkopt.model.value import Array

DECIMALS = {4: (6, 7), 2: (3,)}
"""By the bytes of a short float, the significant digits of the decimals that it may stand for."""

POWERS = 10.0 ** np.arange(23)
"""The powers of ten that a float holds exactly."""


def is_series(given: Any) -> bool:
    """Say whether an argument is a pandas Series."""
    return hasattr(given, "items") and getattr(given, "ndim", None) == 1


def is_sparse(given: Any) -> bool:
    """Say whether an argument is a SciPy sparse matrix or array."""
    return hasattr(type(given), "tocoo")


def is_masked(given: Any) -> bool:
    """Say whether an argument is a masked array."""
    return "numpy.ma" in sys.modules and isinstance(given, np.ma.MaskedArray)


def collected(given: Any) -> Any:
    """Return a Polars LazyFrame as a frame, and anything else as it is."""
    is_lazy = hasattr(type(given), "collect_schema") and hasattr(type(given), "collect")
    return given.collect() if is_lazy else given


def own_labels(data: Any) -> list[Any] | None:
    """Return the labels on each axis of a Series or frame; only pandas has any for rows."""
    if hasattr(data, "axes") and hasattr(data, "to_numpy"):
        return list(data.axes)
    if hasattr(type(data), "column_names"):
        return [None, data.column_names]
    if hasattr(data, "columns") and hasattr(data, "to_numpy"):
        return [None, data.columns]
    return None


def columns_of(data: Any) -> list[Any] | None:
    """Return a frame's columns, if joining them first would fail or change their numbers."""
    if hasattr(type(data), "column_names"):
        return [np.asarray(column) for column in data.columns]
    if not hasattr(data, "columns") or not hasattr(data, "dtypes"):
        return None
    types, is_pandas = set(map(str, set(data.dtypes))), hasattr(data, "axes")
    is_special = any(x.lower().startswith(("float32", "float16", "duration")) for x in types)
    if not (is_special and len(types) > 1) and not (is_pandas and "Float32" in types):
        return None
    return [column for _, column in data.items()] if is_pandas else list(data)


def unwrapped(data: Any) -> Any:
    """Return a container's content, with NaN for what is masked and 0 for what is not stored."""
    if is_masked(data):
        is_float = data.dtype.kind == "f"
        if data.dtype.kind in "mM" or not np.ma.is_masked(data):
            return data.data
        return np.ma.filled(data if is_float else data.astype(float), np.nan)
    if is_sparse(data):
        check_size(int(np.prod(data.shape, dtype=float)))
        return data.toarray()
    if is_series(data) and str(data.dtype) == "Float32":
        return data.to_numpy(np.float32, na_value=np.nan)
    if own_labels(data) is not None:
        return data.to_numpy()
    return np.asarray(data) if hasattr(data, "to_numpy") else data


def as_decimals(short: Array) -> Array:
    """Return float32 or float16 as float64, each as the short decimal that it stands for, if any.

    Examples
    --------
    >>> as_decimals(np.float32([0.1, 12345.67, 2**30, 1 / 3])).tolist()
    [0.1, 12345.67, 1073741824.0, 0.3333333432674408]
    """
    found = short.astype(np.float64, order="C")
    flat, given = found.reshape(-1), short.reshape(-1)
    rest = np.flatnonzero((np.rint(flat) != flat) & np.isfinite(flat))
    for digits in DECIMALS[short.itemsize]:
        numbers = flat[rest]
        places = digits - 1 - np.floor(np.log10(np.abs(numbers))).astype(np.int64)
        scale = POWERS.take(places, mode="clip")
        decimals = np.rint(numbers * scale) / scale
        fits = decimals.astype(short.dtype) == given[rest]
        flat[rest[fits]], rest = decimals[fits], rest[~fits]
    return found
