import ast
import shutil
import sys

import pytest

from gapkopt import plot, solve, write
from tests.support import ROOT, python, tiny

LAYERS = ["model", "kernels", "highs", "stages", "solver", "io", "plot", "cli"]


def test_importing_loads_nothing_heavy():
    loaded = python("import sys, gapkopt; gapkopt.generate('C', 2, 5); print(*sys.modules)").split()
    assert not {"numba", "highspy", "pandas", "polars", "matplotlib", "openpyxl"} & set(loaded)


@pytest.mark.parametrize(
    ("module", "extra", "use"),
    [
        ("pandas", "pandas", lambda: solve(tiny()).assignment.to_frame()),
        ("matplotlib.pyplot", "plot", lambda: plot.loads(solve(tiny()))),
        ("openpyxl", "xlsx", lambda: write(tiny(), "a.xlsx")),
    ],
)
def test_a_missing_extra_names_its_install_command(in_tmp, monkeypatch, module, extra, use):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf'pip install "gapkopt\[{extra}\]"'):
        use()


def test_imports_run_down_the_layers():
    for layer in LAYERS[:6]:
        for file in (ROOT / "gapkopt" / layer).glob("*.py"):
            nodes = ast.walk(ast.parse(file.read_text(encoding="utf-8")))
            names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
            used = {name.split(".")[1] for name in names if name.startswith("gapkopt")}
            assert used <= set(LAYERS[: LAYERS.index(layer) + 1]), file


def test_compiling_is_announced_once_and_not_counted(tmp_path):
    code = """
import logging, sys, time, gapkopt
logging.basicConfig(stream=sys.stdout, level=logging.INFO, format="%(name)s %(message)s")
start, instance = time.perf_counter(), gapkopt.generate("C", 5, 20)
result = gapkopt.solve(instance, time_limit=3)
gapkopt.solve(instance)
print(result.status, result.runtime < (time.perf_counter() - start) / 2)
"""
    cold, warm = (python(code, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert cold.count("gapkopt Compiling") == 1
    assert cold.endswith("optimal True\n")
    assert "Compiling" not in warm


def test_it_works_with_nowhere_to_cache(tmp_path):
    # Files in the place of folders block every user, even one whom permissions do not.
    package, blocked = tmp_path / "gapkopt", tmp_path / "file"
    shutil.copytree(ROOT / "gapkopt", package, ignore=shutil.ignore_patterns("__pycache__"))
    for file in (blocked, package / "kernels" / "__pycache__"):
        file.touch()
    code = f"""
import sys; sys.path.insert(0, {str(tmp_path)!r})
from gapkopt import *
print(improve(Assignment(Instance([[2], [1]], [1], [1, 1], sense="min"), [0])).objective)
print(sys.modules["gapkopt.kernels.problem"].tally.stats.cache_path)
"""
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    assert python(code, **homes).split() == ["1", "None"]
