"""A tiny instance is solved without compiling, and nothing tells the difference."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings

from gapkopt import Assignment, generate, improve, solve
from gapkopt.native.jit import RUNNER
from gapkopt.solver import compiling, uncompiled
from gapkopt.solver.uncompiled import Uncompiled, _arrays
from tests.kinds import KINDS
from tests.support import instances, python


class Compared(Uncompiled):
    """Makes each call in both forms, and compares all that they return and write."""

    calls = 0

    def _call_kernel(self, kernel, arguments):
        arrays = list(_arrays(arguments))
        before = [array.copy() for array in arrays]
        expected, written = kernel.compiled(*arguments), [array.copy() for array in arrays]
        for array, old in zip(arrays, before, strict=True):
            array[...] = old
        result = super()._call_kernel(kernel, arguments)
        assert result == expected, kernel.__name__
        for array, other in zip(arrays, written, strict=True):
            assert np.array_equal(array, other, equal_nan=True), kernel.__name__
        Compared.calls += 1
        return result


def as_if_fresh(patch, seconds=math.inf, runner=Uncompiled):
    patch.setattr(compiling, "_READY", set())
    patch.setattr(compiling, "Uncompiled", runner)
    patch.setattr(Uncompiled, "spent", 0.0)
    patch.setattr(uncompiled, "SECONDS_IF_CACHED", seconds)


def agree(instance):
    expected, calls = solve(instance), Compared.calls
    with pytest.MonkeyPatch.context() as patch:
        as_if_fresh(patch, runner=Compared)
        assert solve(instance) == expected
        assert Compared.calls > calls


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_agrees_to_the_bit(kind):
    jobs = 6 if kind in ("overload", "peak") else 10  # Their proofs take far longer.
    for seed in range(settings().max_examples // 25):
        agree(KINDS[kind](generate("CDE"[seed % 3], 3, jobs - seed % 4, seed=seed)))


@given(instances())
def test_odd_instances_agree_to_the_bit(instance):
    agree(instance)


@pytest.mark.parametrize("seconds", [0, 0.002, 0.01, 0.03])
def test_a_call_that_takes_too_long_is_made_again_compiled(monkeypatch, seconds):
    batch = [KINDS[kind](generate("D", 3, 10)) for kind in ("plain", "opening", "apart", "flow")]
    expected = list(map(solve, batch))
    as_if_fresh(monkeypatch, seconds)
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(solve, batch)) == expected
    assert "proof" in compiling._READY


def test_a_callback_may_use_kernels_of_its_own(monkeypatch):
    instance, runners = generate("D", 3, 10), []

    def callback(progress):
        runners.append(RUNNER.get())
        improve(Assignment(instance, [0] * 10))

    as_if_fresh(monkeypatch)
    assert solve(instance, callback=callback).status == "optimal"
    assert {*runners, RUNNER.get()} == {None}


def test_a_first_answer_needs_no_numba(tmp_path):
    code = """
import sys, warnings; warnings.simplefilter("error")
from gapkopt import generate, solve
from gapkopt.solver import uncompiled
from tests.kinds import KINDS
uncompiled.SECONDS_IF_CACHED = 1e9  # Whatever the speed of this machine.
print({str(solve(kind(generate("C", 3, 8)), time_limit=5).status) for kind in KINDS.values()})
print("numba" in sys.modules)
"""
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)).split() == ["{'optimal'}", "False"]
