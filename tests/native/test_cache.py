"""Only what changed is rebuilt, and nothing stale can load."""

import logging
import os
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType

import numpy as np
import pytest

from gapkopt.native.cache import Unit
from gapkopt.native.targets import Target
from tests.support import python

SOURCE = '''
from typing import NamedTuple
import numpy as np
from gapkopt.native.jit import *

OFFSET, UNUSED = 1, 2
TABLE = np.array([3, 4])

class Pair(NamedTuple):
    low: int
    high: int

class Given(NamedTuple):
    numbers: Ints

@step
def inner(number):
    """Add a little."""
    return Pair(number + OFFSET, 7).low * other.FACTOR

@kernel
def outer(given: Given, k: int) -> int:
    return inner(given.numbers[k]) + TABLE[0]  # a comment
'''


def loaded(source=SOURCE, factor=10):
    other = ModuleType("other")
    other.FACTOR, other.UNUSED = factor, object()
    names = {"__name__": "trial", "other": other}
    exec(source, names)
    return names


def key(*changes, **options):
    outer = loaded(*changes, **options)["outer"]
    return Unit(outer, outer.signatures[0], "outer").path(Target("any", "any"))


def answer(*changes, **options):
    names = loaded(*changes, **options)
    return names["outer"](names["Given"](np.array([5])), 0)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "gapkopt")
    monkeypatch.setenv("GAPKOPT_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= 1, 2", "= 2, 2"),
        ("= 1, 2", "= 1.0, 2"),
        ("[3, 4]", "[3, 5]"),
        ("number + OFFSET", "number - OFFSET"),
        ("OFFSET, 7", "OFFSET, 8"),
        ("low: int\n    high: int", "high: int\n    low: int"),
        ("numbers: Ints", "numbers: Indices"),
        ("k: int", "k: bool"),
        ("@step", "@vectorised"),
    ],
)
def test_the_key_follows_all_that_a_kernel_reads(old, new):
    assert key(SOURCE.replace(old, new)) != key()


@pytest.mark.parametrize(
    ("old", "new"),
    [("= 1, 2", "= 1, 3"), ("a little", "some"), ("a comment", "more"), ("@step", "\n\n@step")],
)
def test_the_key_ignores_the_rest(old, new):
    assert old in SOURCE
    assert key(SOURCE.replace(old, new)) == key()


def test_a_kernel_is_built_once_and_again_when_another_module_changes(caplog):
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(answer, [SOURCE] * 3)) == [63] * 3
    assert caplog.text.count("Compiling outer") == 1 or os.name == "nt"
    assert answer(factor=100) == 603


@pytest.mark.parametrize("lacking", ["linker._linkers", "cache.host_system"])
def test_it_needs_no_linker_and_no_known_system(folder, monkeypatch, caplog, lacking):
    monkeypatch.setattr(f"gapkopt.native.{lacking}", lambda *_: ())
    source = SOURCE.replace("TABLE[0]", "np.exp(k)")
    assert answer(source) == answer(source) == 61
    assert caplog.text.count("Compiling outer") == 1
    assert not list(folder.glob("*.so"))


def test_it_needs_nowhere_to_write(folder):
    folder.touch()  # A file in the folder's place blocks even a user whom permissions do not.
    assert answer() == 63


def test_a_large_global_array_is_refused():
    with pytest.raises(TypeError, match="as an argument"):
        answer(SOURCE.replace("np.array([3, 4])", "np.zeros(10**6)"))


def test_a_checked_build_raises_and_has_a_key_of_its_own(folder):
    code = """
from tests.native.test_cache import loaded, np
names = loaded()
try:
    print(names["outer"](names["Given"](np.array([5, 6])[:1]), 1))
except IndexError as error:
    print(error)
"""
    printed = [python(code, GAPKOPT_BOUNDSCHECK=setting).strip() for setting in "01"]
    assert printed == ["73", "outer: index is out of bounds"]
