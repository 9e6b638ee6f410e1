"""The cache, tried on a copy of the package with one tiny kernel that calls a step elsewhere."""

import shutil

import pytest

from tests.support import ROOT, python

STEP = "from gapkopt.native.jit import step\n@step\ndef number():\n    return {}\n"
KERNEL = """
from gapkopt.native.jit import kernel
from gapkopt.inner import number
@kernel
def answer():
    return number()
"""
FULL_DISK = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))  # An index fits, and its code does not.
"""


@pytest.fixture
def package(tmp_path):
    package = tmp_path / "gapkopt"
    shutil.copytree(ROOT / "gapkopt", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__init__.py").write_text("")
    (package / "inner.py").write_text(STEP.format(1))
    (package / "outer.py").write_text(KERNEL)
    assert call(package) == "1 compiled"
    return package


def call(package, prelude=""):
    code = f"""
import sys; sys.path.insert(0, {str(package.parent)!r})
from gapkopt.outer import answer
{prelude}
print(answer(), "loaded" if answer.dispatcher.stats.cache_hits else "compiled")
"""
    cache = str(package.parent / "cache")
    return python(code, NUMBA_CACHE_DIR=cache, PYTHONDONTWRITEBYTECODE="1").strip()


def test_a_changed_step_recompiles_and_a_changed_driver_does_not(package):
    (package / "solver" / "api.py").write_text("")
    assert call(package) == "1 loaded"
    (package / "inner.py").write_text(STEP.format(2))
    assert call(package) == "2 compiled"


@pytest.mark.parametrize(("pattern", "kept"), [("*.nbi", 0), ("*.nbc", 100)])
def test_a_damaged_file_is_replaced(package, pattern, kept):
    (file,) = package.parent.rglob(pattern)
    file.write_bytes(file.read_bytes()[:kept])
    assert [call(package), call(package)] == ["1 compiled", "1 loaded"]


def test_a_failed_write_raises_nothing_and_revives_no_old_code(package):
    pytest.importorskip("resource")
    (package / "inner.py").write_text(STEP.format(2))
    assert [call(package, FULL_DISK), call(package)] == ["2 compiled", "2 compiled"]
