"""The systems and processors that kernels are built for, and which of them this one is."""

import os
import platform
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

from numpy._core._multiarray_umath import __cpu_features__  # type: ignore[import-not-found]

ROOT = Path(__file__).parents[2]

CHECKS_BOUNDS = os.environ.get("GAPKOPT_BOUNDSCHECK", "0") not in ("", "0")
"""Whether kernels are built to raise `IndexError`. A wheel's library never is."""

TRIPLES = {
    ("linux", "x86_64"): "x86_64-unknown-linux-gnu",
    ("linux", "aarch64"): "aarch64-unknown-linux-gnu",
    ("darwin", "x86_64"): "x86_64-apple-macosx11.0",
    ("darwin", "arm64"): "arm64-apple-macosx11.0",
    ("win32", "AMD64"): "x86_64-w64-windows-gnu",
}


class Target(NamedTuple):
    """LLVM's names for a system and a processor. With no triple, code is only for loading here."""

    triple: str
    cpu: str


def is_checkout() -> bool:
    """Say whether the package is run from its source tree."""
    return (ROOT / "pyproject.toml").exists()


def host_triple() -> str:
    """Return the triple of this system, or nothing if no library is built for such."""
    return TRIPLES.get((sys.platform, platform.machine()), "")


def builds(triple: str) -> list[Target]:
    """Return the builds for a system: the baseline, and then any that needs a newer processor."""
    cpus = ("x86-64", "x86-64-v3") if triple.startswith("x86_64") else ("generic",)
    return [Target(triple, cpu) for cpu in cpus]


@cache
def host() -> Target:
    """Return the best build that this processor runs, by NumPy's look at it."""
    has = __cpu_features__.get
    is_recent = has("X86_V3", has("AVX2") and has("FMA3"))
    return builds(host_triple())[-1 if is_recent else 0]
