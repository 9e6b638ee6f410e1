"""Machine code for other systems and processors."""

import re
import tomllib

import numpy as np
import pytest

from gapkopt.native import targets
from gapkopt.native.cache import Unit, objects
from gapkopt.native.fingerprint import NUMBA
from gapkopt.native.jit import Floats, kernel, vectorised
from gapkopt.native.kernels import all_kernels
from gapkopt.native.targets import AVX2, AVX512, BASELINE, SYSTEMS, Target, cpus
from tests.support import ROOT

MAGIC = {"so": b"\x7fELF", "dylib": b"\xcf\xfa\xed\xfe", "dll": b"\x64\x86"}


@vectorised
def _sum(numbers):
    total = 0.0
    for number in numbers:
        total += number
    return total


@kernel
def log_sum(numbers: Floats) -> float:
    return np.log(_sum(numbers))


@pytest.mark.parametrize("system", SYSTEMS.values(), ids=SYSTEMS)
def test_every_system_gets_an_object_for_each_processor(system):
    unit = Unit(log_sum, log_sum.signatures[0], "log_sum")
    made = objects(unit, [Target(system.triple, cpu) for cpu in cpus(system)])
    assert made[0] not in made[1:]
    assert all(content.startswith(MAGIC[system.suffix]) for content in made)


@pytest.mark.parametrize(
    ("features", "expected"),
    [
        ({"AVX2": True, "FMA3": False}, BASELINE),
        ({"AVX2": True, "FMA3": True, "X86_V3": False, "AVX512_SKX": True}, BASELINE),
        ({"AVX2": True, "FMA3": True, "AVX512_SKX": False}, AVX2),
        ({"X86_V3": True, "X86_V4": True}, AVX512),
    ],
)
def test_the_build_is_the_newest_that_the_processor_runs(monkeypatch, features, expected):
    monkeypatch.setattr(targets, "__cpu_features__", features)
    monkeypatch.setattr(targets, "host_name", lambda: "linux x86_64")
    assert targets.host_cpu.__wrapped__() == expected


def test_the_build_finds_every_kernel():
    sources = [file.read_text("utf-8") for file in (ROOT / "gapkopt").rglob("*.py")]
    assert len(all_kernels()) == len(re.findall(r"^\s*@kernel", "\n".join(sources), re.M))


def test_numba_is_held_to_one_version_and_is_no_dependency():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert set(re.findall(r"numba[^']*", str(project))) == {f"numba=={NUMBA}"}
    assert "numba" not in str(project["dependencies"])
