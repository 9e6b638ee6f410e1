"""Tell PyInstaller what it cannot find by following imports."""

from pathlib import Path

from gapkopt.native.kernels import modules
from gapkopt.native.targets import FOLDER

binaries = [(str(path), "gapkopt/native") for path in Path(FOLDER).glob("libkernels-*")]
hiddenimports = [*modules(), "gapkopt.io.api", "gapkopt.plot"]

if binaries:
    excludedimports = ["llvmlite", "numba", "ziglang"]
else:
    module_collection_mode = "pyz+py"  # The cache's key reads the compiler's source.
