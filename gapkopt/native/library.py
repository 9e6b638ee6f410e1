"""Find a kernel's machine code: in the library that a wheel brings, or else in the cache."""

import ctypes
import os
import zlib
from functools import cache
from typing import Any

from gapkopt.native.calling import Entry, address_in, bind
from gapkopt.native.signature import Fields, spelled
from gapkopt.native.targets import CHECKS_BOUNDS, FOLDER, host_cpu, host_system, library_name


def hook_folders() -> list[str]:
    """Return where PyInstaller finds our hook."""
    return [FOLDER]


def symbol(kernel: Any, signature: Fields) -> str:
    """Return the name of an entry point. Code for any other signature has another."""
    function = kernel.py_func
    digest = zlib.crc32(f"{function.__module__} {spelled(signature)}".encode())
    return f"gapkopt_{function.__name__}_{digest:08x}"


@cache
def installed() -> ctypes.CDLL | None:
    """Return the wheel's library for this processor, if there is one."""
    if CHECKS_BOUNDS or (system := host_system()) is None:
        return None
    path = os.path.join(FOLDER, library_name(system, host_cpu()))
    return ctypes.CDLL(path) if os.path.exists(path) else None


def load(kernel: Any, signature: Fields) -> Entry:
    """Return a kernel's entry point for a signature."""
    name, library = symbol(kernel, signature), installed()
    if library and kernel.py_func.__module__.startswith("gapkopt."):
        return bind(address_in(library, name), signature)
    from gapkopt.native.cache import Unit, address_of

    return bind(address_of(Unit(kernel, signature, name)), signature)
