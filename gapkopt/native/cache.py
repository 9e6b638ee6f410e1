"""Build kernels where no library brings them, and keep their machine code on disk.

A file is named for all that went into it, and appears whole or not at all. So nothing stale can
load, and any number of processes and checkouts can share a folder. It is only a saving: what
cannot be written is compiled again.
"""

import ctypes
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from gapkopt.native.calling import address_in
from gapkopt.native.fingerprint import NUMBA, fingerprint, spelled_steps
from gapkopt.native.linker import link
from gapkopt.native.signature import Fields, spelled
from gapkopt.native.targets import (
    AVX2,
    AVX512,
    ROOT,
    Target,
    host_cpu,
    host_name,
    host_system,
    is_checkout,
)

_ENGINES: list[object] = []
"""LLVM's loaders, which own the memory of what they have loaded."""


class Unit(NamedTuple):
    """What becomes one entry point."""

    kernel: Any
    signature: Fields
    name: str

    def fitted(self, target: Target) -> Target:
        """Return the target to compile for. Only a `vectorised` step repays a build for AVX-512."""
        gains = any("fastmath" in step.targetoptions for step in spelled_steps(self.kernel))
        return target._replace(cpu=AVX2) if target.cpu == AVX512 and not gains else target

    def path(self, target: Target) -> Path:
        """Return where its object file belongs."""
        triple, cpu = self.fitted(target)
        details = self.name, spelled(self.signature), triple or host_name(), cpu
        digest = fingerprint(self.kernel, *details)
        return folder() / f"{self.kernel.py_func.__name__}-{digest}.o"


def folder() -> Path:
    """Return the cache's folder."""
    if named := os.environ.get("GAPKOPT_CACHE_DIR"):
        return Path(named).absolute()
    if is_checkout():
        return Path(ROOT, "build", "kernels")
    caches = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME")
    return Path(caches or os.path.expanduser("~/.cache"), "gapkopt")


def loadable() -> Target:
    """Return the target for code that this process loads. LLVM cannot load Windows's objects."""
    system = host_system()
    return Target(system.triple if system and sys.platform != "win32" else "", host_cpu())


def objects(unit: Unit, targets: list[Target], *, wait: bool = True) -> list[bytes]:
    """Return a unit's object for each target; without `wait`, none if another is building it."""
    paths = {unit.fitted(target): unit.path(target) for target in targets}
    found = {target: _read(path) for target, path in paths.items()}
    if not all(found.values()):
        with _turn(unit.path(targets[-1]), wait) as is_ours:
            if not is_ours:
                return []
            found = _build(unit, paths)
    return [found[unit.fitted(target)] for target in targets]


def _build(unit: Unit, paths: dict[Target, Path]) -> dict[Target, bytes]:
    found = {target: _read(path) for target, path in paths.items()}
    if missing := [target for target in paths if not found[target]]:
        _check_numba()
        from gapkopt.native.machine_code import compile_kernel

        logging.getLogger("gapkopt").info("Compiling %s.", unit.kernel.py_func.__name__)
        made = compile_kernel(unit.kernel.dispatcher, unit.signature, unit.name, missing)
        for target, content in zip(missing, made, strict=True):
            found[target] = content
            _write(paths[target], content)
    return found


@cache
def _check_numba() -> None:
    with suppress(ModuleNotFoundError):
        import numba

        if numba.__version__ == NUMBA:
            return
    raise ImportError(f"To compile its kernels, gapkopt needs: pip install numba=={NUMBA}")


@contextmanager
def _turn(path: Path, wait: bool) -> Iterator[bool]:
    """Keep others from building the same file meanwhile, where the system has such locks."""
    with ExitStack() as stack:
        is_ours = True
        try:
            import fcntl

            path.parent.mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context(path.with_suffix(".lock").open("w"))
            fcntl.flock(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            stack.callback(fcntl.flock, lock, fcntl.LOCK_UN)  # A forked child may hold it open.
        except (ImportError, OSError) as error:
            is_ours = not isinstance(error, BlockingIOError)
        yield is_ours


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:
        return b""


def _write(path: Path, content: bytes) -> None:
    draft = path.with_suffix(f".{os.urandom(8).hex()}")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


def address_of(unit: Unit) -> int:
    """Load a unit, as a library of its own if it can be linked, and else through LLVM."""
    target = loadable()
    library = unit.path(target).with_suffix(".so")
    with suppress(OSError):
        return address_in(ctypes.CDLL(str(library)), unit.name)
    (content,) = objects(unit, [target])
    if target.triple and (system := host_system()):
        with suppress(OSError):
            _write(library, link([content], system))
            return address_in(ctypes.CDLL(str(library)), unit.name)
    return _load_object(content, unit.name)


def _load_object(content: bytes, name: str) -> int:
    import llvmlite.binding as llvm
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()  # Numba shows LLVM where C's mathematics is.
    machine = llvm.Target.from_default_triple().create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(content))
    engine.finalize_object()
    _ENGINES.append(engine)
    return int(engine.get_function_address(name))
