"""Compile the kernels into the wheel. Where that fails, make one that compiles at first use."""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

os.environ.pop("GAPKOPT_BOUNDSCHECK", None)
sys.path.insert(0, str(Path(__file__).parent))

from gapkopt.native.build import build, is_cached
from gapkopt.native.fingerprint import NUMBA
from gapkopt.native.linker import can_link
from gapkopt.native.targets import host_name, host_system

COMPILER, LINKER = f"numba=={NUMBA}", "ziglang>=0.17,<0.18"

SYSTEM = None if os.environ.get("GAPKOPT_LIBRARY") == "0" else host_system()


class KernelsHook(BuildHookInterface):  # type: ignore[misc]
    """Adds the libraries to the wheel, or else Numba to its dependencies."""

    def dependencies(self) -> list[str]:
        """Ask for Numba only if there is something to compile, and for Zig only to link."""
        if SYSTEM is None:
            return []
        return [COMPILER] * (not is_cached(host_name())) + [LINKER] * (not can_link(SYSTEM))

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Build the libraries. An editable install has none, since its kernels may change."""
        self.folder = tempfile.TemporaryDirectory(prefix="gapkopt", ignore_cleanup_errors=True)
        if SYSTEM and version != "editable":
            try:
                paths = build(Path(self.folder.name), host_name())
            except OSError as error:
                self.app.display_warning(f"{error}\ngapkopt will compile at first use instead.")
            else:
                build_data["force_include"] |= {str(p): f"gapkopt/native/{p.name}" for p in paths}
                build_data.update(tag=f"py3-none-{SYSTEM.tag}", pure_python=False)
                return
        build_data["dependencies"].append(COMPILER)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        """Remove the libraries, which the wheel now holds."""
        self.folder.cleanup()
