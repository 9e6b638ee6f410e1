"""How Python calls machine code.

An entry point is a C function of a table and the tuple of arguments. It links to nothing of
Python's: the table brings it a few functions of the stable ABI, and the classes and dtypes to
check against. So one library serves every version of Python.

It returns the kernel's result, `NotImplemented` if the arguments are not of its signature, or
the bytes of a pickled exception.
"""

import ctypes
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from gapkopt.native.signature import ArrayType, Fields, walk

Entry = Callable[[tuple[Any, ...]], Any]

FUNCTIONS = (
    "PyBool_FromLong",
    "PyBytes_FromStringAndSize",
    "PyErr_Clear",
    "PyErr_Occurred",
    "PyEval_RestoreThread",
    "PyEval_SaveThread",
    "PyFloat_AsDouble",
    "PyLong_AsLongLong",
    "PyObject_IsTrue",
    "PyObject_RichCompareBool",
    "PyTuple_GetItem",
    "PyTuple_Size",
    "PyType_IsSubtype",
    "Py_BuildValue",
)
OBJECTS = {"None": None, "NotImplemented": NotImplemented, "ndarray": np.ndarray}
SLOTS = (*FUNCTIONS, *OBJECTS, "header size")
"""The start of every table. The class or dtype of each kind in the signature follows."""

_PROTOTYPE = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object)


@cache
def _common_slots() -> list[int]:
    functions = [address_in(ctypes.pythonapi, name) for name in FUNCTIONS]
    return [*functions, *map(id, OBJECTS.values()), object.__basicsize__]


def address_in(library: ctypes.CDLL, name: str) -> int:
    """Return the address of a library's function."""
    return ctypes.c_void_p.from_buffer(library[name]).value or 0


def bind(address: int, signature: Fields) -> Entry:
    """Return the entry point at an address as a function of the tuple of arguments."""
    expected = [
        np.dtype(kind.dtype) if isinstance(kind, ArrayType) else getattr(kind, "holder", kind)
        for kind in walk(signature)
    ]
    slots = [*_common_slots(), *map(id, expected)]
    entry = partial(_PROTOTYPE(address), (ctypes.c_void_p * len(slots))(*slots))
    vars(entry)["expected"] = expected  # The table has only their addresses.
    return entry
