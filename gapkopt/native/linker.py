"""Link object files into a shared library, with the system's linker or else Zig's."""

import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from gapkopt.native.targets import host_triple

ZIG_TARGETS = {
    "x86_64-unknown-linux-gnu": "x86_64-linux-gnu.2.28",
    "aarch64-unknown-linux-gnu": "aarch64-linux-gnu.2.28",
    "x86_64-apple-macosx11.0": "x86_64-macos.11.0",
    "arm64-apple-macosx11.0": "aarch64-macos.11.0",
    "x86_64-w64-windows-gnu": "x86_64-windows-gnu",
}


def _linkers(triple: str) -> list[list[str]]:
    """Return the commands that may link for a system."""
    is_native = triple == host_triple() and "windows" not in triple
    commands = [[path] for path in map(shutil.which, ("cc", "gcc", "clang")) if path and is_native]
    if find_spec("ziglang"):
        commands.append([sys.executable, "-m", "ziglang", "cc", "-target", ZIG_TARGETS[triple]])
    return commands


def link(objects: list[bytes], triple: str) -> bytes:
    """Return the library of these objects, or raise `OSError`."""
    problem = "there is no linker"
    with tempfile.TemporaryDirectory(prefix="gapkopt") as folder:
        names = [f"{k}.o" for k in range(len(objects))]
        for name, content in zip(names, objects, strict=True):
            Path(folder, name).write_bytes(content)
        for linker in _linkers(triple) if triple else ():
            command = [*linker, "-shared", "-o", "kernels.out", *names, "-lm"]
            run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            if run.returncode == 0:
                return Path(folder, "kernels.out").read_bytes()
            problem = run.stderr
    raise OSError(f"The kernels cannot be linked: {problem}")
