"""How long a whole script takes to its first answer, with gapkopt as a wheel installs it."""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import gapkopt
from benchmarks.measuring import means
from benchmarks.report import Tables, table
from benchmarks.runner import Figures, Runner
from gapkopt.native.build import build
from gapkopt.native.library import installed
from gapkopt.native.targets import host_name

SIZES = {"3×10": (3, 10), "20×200": (20, 200)}
REPEATS = 7

SCRIPT = """
import gapkopt
instance = gapkopt.generate("C", {agents}, {jobs}, seed={seed})
assert gapkopt.solve(instance, gap_limit=0.01).status != "unknown"
"""
IMPORTS = "import numpy, attrs"
PEAK = '\nprint(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])'


def _install(folder: Path) -> None:
    package = shutil.copytree(Path(gapkopt.__file__).parent, folder / "gapkopt")
    if not installed():
        build(package / "native", host_name())
    compileall.compile_dir(package, quiet=1)


def _run(code: str, folder: str) -> tuple[float, float]:
    """Return a script's seconds, and its peak of megabytes."""
    start, env = time.perf_counter(), os.environ | {"PYTHONPATH": folder}
    printed = subprocess.check_output([sys.executable, "-c", code + PEAK], cwd=folder, env=env)
    return time.perf_counter() - start, int(printed) * 1024 / 1e6


def first_answer(agents: int, jobs: int, seed: int) -> Figures:
    """Time the script, in turn with one that only imports what gapkopt depends on."""
    script = SCRIPT.format(agents=agents, jobs=jobs, seed=seed)
    with tempfile.TemporaryDirectory() as folder:
        _install(Path(folder))
        runs = [(*_run(script, folder), *_run(IMPORTS, folder)) for _ in range(REPEATS)]
    seconds, megabytes, imports, _ = map(median, zip(*runs, strict=True))
    return {"seconds": seconds, "ratio": seconds / imports, "megabytes": megabytes}


def suite(runner: Runner) -> Tables:
    """Time a script of each size."""
    rows = []
    for size in runner.chosen(SIZES):
        mean = means([runner.probe(first_answer, *SIZES[size], seed) for seed in runner.seeds])
        seconds, ratio, megabytes = mean["seconds"], mean["ratio"], mean["megabytes"]
        rows.append([size, f"{seconds:.2f} s", f"{ratio:.1f}", f"{megabytes:.0f} MB"])
    return {"start": table(["Size", "Time", "Over importing NumPy and attrs", "Memory"], rows)}
