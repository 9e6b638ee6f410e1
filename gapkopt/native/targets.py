"""The systems and processors that kernels are built for, and which of them this one is."""

import os
import sys
from functools import cache
from typing import NamedTuple

from numpy._core._multiarray_umath import __cpu_features__  # type: ignore[import-not-found]

FOLDER = os.path.dirname(__file__)
ROOT = os.path.dirname(os.path.dirname(FOLDER))
"""Plain strings, since a first answer should not wait for pathlib."""

CHECKS_BOUNDS = os.environ.get("GAPKOPT_BOUNDSCHECK", "0") not in ("", "0")
"""Whether kernels are built to raise `IndexError`. A wheel's library never is."""


class System(NamedTuple):
    """What LLVM, Zig and a wheel's tag call a system, and how its libraries' names end."""

    triple: str
    zig: str
    tag: str
    suffix: str


SYSTEMS = {
    "linux x86_64": System(
        "x86_64-unknown-linux-gnu", "x86_64-linux-gnu.2.28", "linux_x86_64", "so"
    ),
    "linux aarch64": System(
        "aarch64-unknown-linux-gnu", "aarch64-linux-gnu.2.28", "linux_aarch64", "so"
    ),
    "darwin x86_64": System(
        "x86_64-apple-macosx11.0", "x86_64-macos.11.0", "macosx_11_0_x86_64", "dylib"
    ),
    "darwin arm64": System(
        "arm64-apple-macosx11.0", "aarch64-macos.11.0", "macosx_11_0_arm64", "dylib"
    ),
    "win32 x86_64": System("x86_64-w64-windows-gnu", "x86_64-windows-gnu", "win_amd64", "dll"),
}

BASELINE, AVX2, AVX512 = "x86-64", "x86-64-v3", "x86-64-v4"


class Target(NamedTuple):
    """LLVM's names for a system and a processor. With no triple, code is only for loading here."""

    triple: str
    cpu: str


def is_checkout() -> bool:
    """Say whether the package is run from its source tree."""
    return os.path.exists(os.path.join(ROOT, "hatch_build.py"))


def host_name() -> str:
    """Return the operating system and the instruction set of this process."""
    if sys.platform == "win32":
        return "win32 x86_64" if "AMD64" in sys.version else "win32 other"
    return f"{sys.platform} {os.uname().machine}"


def host_system() -> System | None:
    """Return this system, if a library is built for such."""
    return SYSTEMS.get(host_name())


def cpus(system: System | None) -> list[str]:
    """Return the processors that a system's libraries are for, from the oldest."""
    is_x86 = system and system.triple.startswith("x86_64")
    return [BASELINE, AVX2, AVX512] if is_x86 else ["generic"]


@cache
def host_cpu() -> str:
    """Return the newest of those whose code runs here, by NumPy's look at the processor."""
    has = __cpu_features__.get
    has_avx2 = bool(has("X86_V3", has("AVX2") and has("FMA3")))
    has_avx512 = has_avx2 and bool(has("X86_V4", has("AVX512_SKX")))
    return cpus(host_system())[: 1 + has_avx2 + has_avx512][-1]


def library_name(system: System, cpu: str) -> str:
    """Return the name of a library's file, which no Python takes for a module."""
    return f"libkernels-{cpu}.{system.suffix}"
