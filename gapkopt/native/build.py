"""Build the libraries that a wheel brings: `python -m gapkopt.native.build FOLDER [SYSTEM]`."""

import ctypes
import gc
import os
import subprocess
import sys
from pathlib import Path

from gapkopt.native.cache import Unit, objects
from gapkopt.native.kernels import all_kernels
from gapkopt.native.library import symbol
from gapkopt.native.linker import link
from gapkopt.native.targets import ROOT, SYSTEMS, Target, cpus, host_name, library_name

MOST_WORKERS = 4
"""Each holds a Numba of its own, and translates the steps that kernels share once more."""

WORKER = "import sys; from gapkopt.native.build import work; work(*sys.argv[1:])"


def all_units() -> list[Unit]:
    """Return what the entry points of a library are made from."""
    return [
        Unit(each, kind, symbol(each, kind)) for each in all_kernels() for kind in each.signatures
    ]


def _targets(name: str) -> list[Target]:
    return [Target(SYSTEMS[name].triple, cpu) for cpu in cpus(SYSTEMS[name])]


def worker_count() -> int:
    """Return how many processes to share work among."""
    is_known = hasattr(os, "sched_getaffinity")
    return min(len(os.sched_getaffinity(0)) if is_known else os.cpu_count() or 1, MOST_WORKERS)


def is_cached(name: str) -> bool:
    """Say whether a system's libraries only have to be linked."""
    return all(unit.path(target).exists() for unit in all_units() for target in _targets(name))


def work(name: str, share: str) -> None:
    """Compile what no other process has taken, starting from a share of the way down the list."""
    gc.set_threshold(200_000)  # Numba keeps most of what it makes, so collecting gains little.
    units = all_units()
    first = int(float(share) * len(units))
    for unit in units[first:] + units[:first]:
        objects(unit, _targets(name), wait=False)
    os._exit(0)  # Taking Numba apart is slow.


def build(folder: Path, name: str) -> list[Path]:
    """Write a system's libraries into a folder. Processes share the work: Numba uses one core."""
    if not is_cached(name):
        count = worker_count()
        commands = [[sys.executable, "-c", WORKER, name, str(k / count)] for k in range(count)]
        workers = [subprocess.Popen(command, cwd=ROOT) for command in commands]
        if any([worker.wait() for worker in workers]):  # noqa: C419  # Wait for all.
            raise OSError("The kernels cannot be compiled.")
    system, paths = SYSTEMS[name], []
    by_target = zip(*(objects(unit, _targets(name)) for unit in all_units()), strict=True)
    folder.mkdir(parents=True, exist_ok=True)
    for cpu, contents in zip(cpus(system), by_target, strict=True):
        paths.append(folder.absolute() / library_name(system, cpu))
        paths[-1].write_bytes(link(list(contents), system))
    if name == host_name():
        ctypes.CDLL(str(paths[0]))  # Zig cannot know whether this system's C library will do.
    return paths


if __name__ == "__main__":
    print(*build(Path(sys.argv[1]), " ".join(sys.argv[2:]) or host_name()), sep="\n")
