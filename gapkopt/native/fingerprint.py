"""A digest of all that a kernel's machine code depends on, and of little else.

It follows the names in the bytecode to the steps, constants and named tuples that they stand
for. Comments, docstrings, line numbers and the rest of a file do not count.
"""

import hashlib
import os
import sys
from collections.abc import Iterator
from dis import get_instructions
from functools import cache
from importlib.resources import files
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

COMPILER = ("calling", "entry", "lowering", "machine_code", "pipeline")
"""The modules that decide what machine code a kernel becomes."""

NUMBA = "0.68.1"
"""The one version whose internals those modules are written for."""


def fingerprint(kernel: Any, *details: object) -> str:
    """Return a digest of a kernel, its compiler, and any details that have a steady `repr`."""
    text = list(spelled_steps(kernel).values())
    return hashlib.sha256(repr((_compiler(), text, details)).encode()).hexdigest()[:24]


@cache
def spelled_steps(kernel: Any) -> dict[Any, str]:
    """Return steady text for a kernel and for each step that it reaches."""
    steps = [kernel]
    return {step: _spelled_step(step, steps) for step in steps}  # The list grows as steps are met.


@cache
def _compiler() -> str:
    sources = [files("gapkopt.native").joinpath(f"{name}.py").read_bytes() for name in COMPILER]
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    versions = NUMBA, sys.implementation.cache_tag
    return hashlib.sha256(repr((sources, settings, versions)).encode()).hexdigest()


def _spelled_step(step: Any, steps: list[Any]) -> str:
    function = step.py_func
    code = function.__code__
    constants = [None if value is function.__doc__ else value for value in code.co_consts]
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    read = [_global(function, path) for path in _paths(code)]
    options = sorted(step.targetoptions.items())
    return _spelled((_bare(code), constants, function.__defaults__, closure, read, options), steps)


def _bare(code: CodeType) -> tuple[object, ...]:
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return code.co_code, code.co_exceptiontable, code.co_names, arguments


@cache
def _paths(code: CodeType) -> list[list[str]]:
    """Return each global name that code reads, with the attributes that it goes on to."""
    paths, path = [], list[str]()
    for instruction in get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            paths.append(path := [instruction.argval])
        elif instruction.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            path.append(instruction.argval)
        elif instruction.opname != "EXTENDED_ARG":
            path = []
    nested = [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    return paths + [path for inner in nested for path in _paths(inner)]


def _global(function: FunctionType, path: list[str]) -> object:
    """Return what a path leads to, as far as it runs through modules. A builtin is None."""
    value = function.__globals__.get(path[0])
    for name in path[1:]:
        if isinstance(value, ModuleType):
            value = getattr(value, name)
    return value


def _spelled(value: Any, steps: list[Any]) -> str:
    """Return steady text for a value. A step is its place in `steps`, which it joins if new."""
    if hasattr(value, "py_func"):
        if value not in steps:
            steps.append(value)
        return f"step {steps.index(value)}"
    if isinstance(value, tuple | list | set | frozenset):
        parts: Iterator[str] = (_spelled(part, steps) for part in value)
        in_order = list(parts) if isinstance(value, tuple | list) else sorted(parts)
        return f"{getattr(value, '_fields', '')}({' '.join(in_order)})"
    if isinstance(value, np.ndarray | np.generic):
        if value.nbytes > 10**6 or not value.flags.forc:  # Numba would build its address in.
            raise TypeError("a kernel must take a large or strided array as an argument")
        return f"{value.dtype.descr} {value.shape} {value.tobytes().hex()}"
    if isinstance(value, CodeType):
        return _spelled((_bare(value), value.co_consts), steps)
    if isinstance(value, type) and hasattr(value, "_fields"):
        return _spelled((value._fields, list(value._field_defaults.items())), steps)  # type: ignore[attr-defined]
    if isinstance(value, type) and hasattr(value, "__members__"):
        return repr(value.__members__)
    if isinstance(value, ModuleType):
        raise TypeError(f"a kernel must name what it reads of {value.__name__} in one piece")
    if callable(value):
        return f"{getattr(value, '__module__', '')} {value.__name__}"
    return repr(value)
