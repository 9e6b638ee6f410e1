import logging
import pkgutil
from importlib import import_module

import numpy as np
import pytest

import gapkopt
from gapkopt import assign, generate, improve, reduce, repair, solve
from gapkopt.native import pipeline
from gapkopt.native.jit import Kernel, inline, kernel

SIGNATURES = {"anneal": 2, "insert": 2, "ascend": 2, "probe_pairs": 2, "explore": 4}
"""These are compiled with and without extras, searched knapsacks, or both."""


def test_every_kernel_is_rehearsed_has_one_signature_and_frees_the_gil():
    instance = generate("D", 10, 100)
    solve(instance, effort=0.1, initial=[0] * 100)
    improve(repair(assign(reduce(instance, rule="price"), rule="belief")), k=2)
    for module in pkgutil.walk_packages(gapkopt.__path__, "gapkopt."):
        if module.name == "gapkopt.__main__":
            continue
        for name, function in vars(import_module(module.name)).items():
            if isinstance(function, Kernel):
                expected = SIGNATURES.get(name, 1)
                assert (name, len(function.dispatcher.signatures)) == (name, expected)
                assert function.targetoptions["nogil"]


def nowhere_to_cache(function):
    raise OSError


@pytest.mark.parametrize("is_broken", [False, True])
def test_the_quick_pipeline_works_and_numbas_own_stands_in(monkeypatch, caplog, is_broken):
    if is_broken:
        monkeypatch.delattr(pipeline, "_StepLibrary")

    @inline
    def corner(table, row):
        return table[row, np.uint32(1)]

    def shuffle(table, flags):
        for k in range(len(flags)):
            table[-1, k] += corner(table, -2) + corner(table, k)
            flags[k - 1] = table[k, -1] - 5
        return table[0][1]

    caplog.set_level(logging.DEBUG, "gapkopt")
    monkeypatch.setattr("gapkopt.native.dispatch.KernelCache", nowhere_to_cache)
    ours, pythons = ((np.arange(9.0).reshape(3, 3), np.zeros(2, bool)) for _ in range(2))
    assert kernel(shuffle)(*ours) == shuffle(*pythons)
    assert all(map(np.array_equal, ours, pythons))
    assert ("slow way" in caplog.text) == is_broken
    assert len(corner.dispatcher.signatures) == 1
