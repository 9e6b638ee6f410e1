"""Value semantics for frozen attrs classes that hold arrays."""

from collections.abc import Iterable
from typing import Any, Self, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
V = TypeVar("V", bound="Value")


def read_only(array: Array) -> Array:
    """Lock an array that nobody else holds, and return it."""
    array.flags.writeable = False
    return array


def assemble(cls: type[V], fields: dict[str, Any]) -> V:
    """Make a value from fields that are already valid."""
    value = object.__new__(cls)
    value._fill(fields)
    return value


class Value:
    """Compares, hashes and pickles by its attrs fields, and keeps their arrays read-only."""

    def __attrs_post_init__(self) -> None:
        for field in self.__dict__.values():
            if isinstance(field, np.ndarray):
                field.setflags(write=False)

    def _fill(self, fields: dict[str, Any]) -> None:
        self._set(**fields)

    def _set(self, **fields: Any) -> None:
        for field in fields.values():
            if isinstance(field, np.ndarray):
                field.setflags(write=False)
        self.__dict__.update(fields)

    def _fields(self) -> dict[str, Any]:
        subclass: Any = type(self)
        return {field.name: getattr(self, field.name) for field in attrs.fields(subclass)}

    def _compared(self) -> Iterable[Any]:
        return self._fields().values()

    def _with(self, **changes: Any) -> Self:
        return assemble(type(self), self._fields() | changes)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Value) or type(other) is not type(self):
            return NotImplemented
        both = zip(self._compared(), other._compared(), strict=True)
        return self is other or all(
            np.array_equal(a, b) if np.ndarray in (type(a), type(b)) else a == b for a, b in both
        )

    def __hash__(self) -> int:
        # Adding 0.0 gives 1 and 1.0, and 0.0 and -0.0, the same bytes.
        fields = self._compared()
        return hash(tuple((f + 0.0).tobytes() if isinstance(f, np.ndarray) else f for f in fields))

    def __reduce__(self) -> tuple[Any, ...]:
        return assemble, (type(self), self._fields())
