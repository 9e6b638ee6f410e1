"""Kernels are made ready while the clock is paused, and only those that are needed."""

import subprocess
import sys
import time
from pathlib import Path

import pytest

from gapkopt.native.jit import ON_COMPILING
from gapkopt.solver import compiling, helper
from gapkopt.solver.parts import PARTS, Part, with_needs
from tests.support import python

# Numba asks the cache before it compiles, so a full cache shows what an empty one would cost.
WATCHED = """
from contextlib import contextmanager
from gapkopt import generate, solve, warmup
from gapkopt.native.cache import KernelCache
from gapkopt.solver.monitor import Monitor
from tests.kinds import KINDS

load, paused, pauses = KernelCache.load_overload, Monitor.paused, []

def watched_load(cache, *arguments):
    print("paused" if pauses else "running", cache._py_func.__name__)
    return load(cache, *arguments)

@contextmanager
def watched_pause(monitor):
    pauses.append(monitor)
    with paused(monitor):
        yield
    pauses.pop()

def watch():
    KernelCache.load_overload, Monitor.paused = watched_load, watched_pause

def solve_all(kind):
    for agents, jobs in (4, 16), (20, 60), (5, 200):
        solve(KINDS[kind](generate("D", agents, jobs)), effort=0.005)
    solve(KINDS[kind](generate("D", 10, 100)), time_limit=0.1)
"""


@pytest.mark.parametrize("kind", ["plain", "alike", "opening", "peak", "apart", "flow"])
def test_no_kernel_is_first_used_on_the_clock(kind):
    printed = python(f"{WATCHED}\nwatch(); solve_all({kind!r})")
    assert "paused" in printed
    assert "running" not in printed
    assert ("paused route" in printed) == kind.startswith("flow")


def test_nor_is_one_of_the_papers():
    printed = python(WATCHED + "watch(); solve(generate('D', 5, 40), method='kopt')")
    assert "running" not in printed


def test_warmup_leaves_nothing_to_load():
    code = "warmup(); watch(); [*map(solve_all, KINDS)]; solve(generate('D', 3, 9), method='kopt')"
    assert python(WATCHED + code) == ""


def test_warmup_leaves_nothing_to_import():
    code = """
import sys
warmup()
before = set(sys.modules)
solve_all("plain")
print([name for name in set(sys.modules) - before if name.startswith("gapkopt.solver")])
"""
    assert python(WATCHED + code).strip() == "[]"


def test_needs_are_parts():
    assert with_needs(PARTS) == list(PARTS)


@pytest.fixture
def helpers(monkeypatch):
    """The processes started for two parts, of which the first misses the cache."""
    started = []

    class Recorded(subprocess.Popen):
        def __init__(self, *args, **options):
            started.append(self)
            super().__init__(*args, **options)

    def miss():
        ON_COMPILING.get()()
        for process in started:
            folder, deadline = Path(process.args[3]), time.monotonic() + 20
            while not any(folder.iterdir()) and time.monotonic() < deadline:
                time.sleep(0.01)

    monkeypatch.setattr(subprocess, "Popen", Recorded)
    monkeypatch.setattr(helper, "usable_cores", lambda: 2)
    monkeypatch.setattr(compiling, "_READY", set())
    monkeypatch.setitem(PARTS, "proof", Part(miss))
    return started


def test_a_helper_takes_a_part_and_leaves_nothing_behind(helpers, monkeypatch):
    monkeypatch.setattr(helper, "PATIENCE", 100)
    compiling.make_ready(["proof", "crossover"])
    assert [process.returncode for process in helpers] == [0]
    assert not Path(helpers[0].args[3]).exists()


def test_a_host_program_is_not_started_as_a_helper(helpers, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "editor"))
    compiling.make_ready(["proof", "crossover"])
    assert not helpers


def test_a_stuck_helper_is_ended_and_its_part_done(helpers, monkeypatch):
    done = []
    stuck = "import os, sys, time; os.mkdir(os.path.join(*sys.argv[1:3])); time.sleep(60)"
    monkeypatch.setattr(helper, "PROGRAM", stuck)
    monkeypatch.setitem(PARTS, "crossover", Part(lambda: done.append(True)))
    compiling.make_ready(["proof", "crossover"])
    assert helpers[0].returncode not in (None, 0)
    assert done
