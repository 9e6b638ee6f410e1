"""What a kernel takes, as its annotations say."""

import itertools
from collections.abc import Callable, Collection, Iterator
from functools import cache
from inspect import get_annotations
from types import NoneType, UnionType
from typing import Any, NamedTuple, SupportsFloat, Union, get_args, get_origin

import numpy as np
from numpy.typing import DTypeLike


class ArrayType(NamedTuple):
    """An array that is C-contiguous, aligned and writeable."""

    dtype: DTypeLike
    ndim: int


class Fields(NamedTuple):
    """A tuple, named or not. A kernel's signature is the plain tuple of its arguments."""

    holder: type
    names: tuple[str, ...]
    kinds: tuple["Kind", ...]


Kind = ArrayType | Fields | type
"""The types are `int`, `float`, `bool` and `NoneType`."""


def signatures(function: Callable[..., Any], absent: Collection[str] = ()) -> list[Fields]:
    """Return a signature for each way to fill the `X | None`; those in `absent` are None."""
    annotations = get_annotations(function, eval_str=True)
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    try:
        return _tuples(tuple, {name: annotations.get(name) for name in names}, "", absent)
    except TypeError as error:
        raise TypeError(f"{function.__name__}: {error}") from None


def _tuples(
    holder: type, parts: dict[str, Any], path: str, absent: Collection[str]
) -> list[Fields]:
    choices = [_kinds(part, path + name, absent) for name, part in parts.items()]
    return [Fields(holder, tuple(parts), kinds) for kinds in itertools.product(*choices)]


def _kinds(annotation: Any, path: str, absent: Collection[str]) -> list[Kind]:
    if path in absent:
        return [NoneType]
    if annotation in (int, float, bool, NoneType):
        return [annotation]
    if hasattr(annotation, "__metadata__"):
        return [annotation.__metadata__[0]]
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return list(dict.fromkeys(kind for part in parts for kind in _kinds(part, path, absent)))
    if origin is tuple:
        return [*_tuples(tuple, {str(k): part for k, part in enumerate(parts)}, f"{path}.", absent)]
    if hasattr(annotation, "_fields"):
        parts_by_name = get_annotations(annotation, eval_str=True)
        return [*_tuples(annotation, parts_by_name, f"{path}.", absent)]
    raise TypeError(f"a kernel cannot take {path}, which is annotated as {annotation}")


def walk(kind: Kind) -> Iterator[Kind]:
    """Yield a kind and all that it holds, each before its parts."""
    yield kind
    if isinstance(kind, Fields):
        for part in kind.kinds:
            yield from walk(part)


@cache
def spelled(kind: Kind) -> str:
    """Return text that is the same wherever the kind means the same."""
    if isinstance(kind, ArrayType):
        return f"{np.dtype(kind.dtype).descr}{kind.ndim}"
    if isinstance(kind, Fields):
        parts: Iterator[tuple[str, Any]] = zip(kind.names, kind.kinds, strict=True)
        return f"({' '.join(name + spelled(part) for name, part in parts)})"
    return f":{kind.__name__}"


def faults(kind: Kind, value: Any, path: str = "") -> Iterator[str]:
    """Yield a sentence for each way in which a value is not of a kind."""
    if isinstance(kind, Fields):
        if not isinstance(value, kind.holder) or len(value) != len(kind.kinds):  # type: ignore[arg-type]
            wanted = f"a {kind.holder.__name__} of {len(kind.kinds)}"
            yield f"{path or 'the arguments'} must be {wanted}, not {_described(value)}"
            return
        for name, part, item in zip(kind.names, kind.kinds, value, strict=True):  # type: ignore[call-overload]
            yield from faults(part, item, f"{path}.{name}".lstrip("."))
    elif isinstance(kind, ArrayType):
        is_array = isinstance(value, np.ndarray)
        if not (is_array and (value.dtype, value.ndim) == kind and value.flags.carray):
            wanted = f"a {kind.ndim}-D array of {np.dtype(kind.dtype)}"
            yield f"{path} must be {wanted}, not {_described(value)}"
    elif not _is_scalar(kind, value):
        yield f"{path} must be {kind.__name__}, not {_described(value)}"


def _is_scalar(kind: type, value: Any) -> bool:
    if kind is int:
        return isinstance(value, int | np.integer) and -(2**63) <= int(value) < 2**63
    if kind is float:
        return isinstance(value, SupportsFloat) and np.ndim(value) == 0  # type: ignore[arg-type]
    return kind is bool or value is None


def _described(value: Any) -> str:
    if isinstance(value, tuple):
        return f"a {type(value).__name__} of {len(value)}"
    if not isinstance(value, np.ndarray):
        return repr(value)[:40]
    flags = value.flags
    has = {"read-only": flags.writeable, "strided": flags.c_contiguous, "unaligned": flags.aligned}
    flaws = "".join(f"{flaw} " for flaw, is_fine in has.items() if not is_fine)
    return f"a {flaws}{value.ndim}-D array of {value.dtype}"
