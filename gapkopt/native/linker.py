"""Link object files into a shared library, with the system's linker or else Zig's."""

import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from gapkopt.native.targets import System, host_system


def _linkers(system: System) -> list[list[str]]:
    """Return the commands that may link for a system."""
    is_native = system == host_system() and system.suffix != "dll"
    commands = [[path] for path in map(shutil.which, ("cc", "gcc", "clang")) if path and is_native]
    if system.suffix == "dylib":
        commands = [[*each, "-target", system.triple] for each in commands]
    if find_spec("ziglang") and not getattr(sys, "frozen", False):
        commands.append([sys.executable, "-m", "ziglang", "cc", "-target", system.zig])
    return commands


def link(objects: list[bytes], system: System) -> bytes:
    """Return the library of these objects, or raise `OSError`."""
    problem, output = "there is no linker", f"kernels.{system.suffix}"
    with tempfile.TemporaryDirectory(prefix="gapkopt") as folder:
        names = [f"{k}.o" for k in range(len(objects))]
        for name, content in zip(names, objects, strict=True):
            Path(folder, name).write_bytes(content)
        for linker in _linkers(system):
            command = [*linker, "-shared", "-O2", "-o", output, *names, "-lm"]
            run = subprocess.run(command, cwd=folder, capture_output=True)
            if run.returncode == 0:
                return Path(folder, output).read_bytes()
            problem = run.stderr.decode(errors="replace")
    raise OSError(f"The kernels cannot be linked: {problem}")


def can_link(system: System) -> bool:
    """Say whether a linker is there and works."""
    try:
        link([], system)
    except OSError:
        return False
    return True
