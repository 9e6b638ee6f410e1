"""Tell PyInstaller what it cannot find by following imports."""

from gapkopt.native.kernels import modules
from gapkopt.native.library import FOLDER

binaries = [(str(path), "gapkopt/native") for path in FOLDER.glob("libkernels-*")]
hiddenimports = list(modules())

if binaries:
    excludedimports = ["llvmlite", "numba", "ziglang"]
else:
    module_collection_mode = "pyz+py"  # The cache's key reads the compiler's source.
