import ast
import shutil
import sys
from graphlib import TopologicalSorter

import pytest

from gapkopt import generate, plot, solve, write
from gapkopt.native.build import all_units
from gapkopt.native.cache import folder, loadable, objects
from gapkopt.native.linker import can_link, link
from gapkopt.native.targets import host_system, library_name
from tests.support import ROOT, python, tiny

LAYERS = [
    {"model"},
    {"highs", "native"},
    {"form"},
    {"rules"},
    {"prices"},
    {"methods"},
    {"diagnosis"},
    {"solver"},
    {"stages"},
    {"asking", "io"},
    {"cli", "plot"},
    {"__main__"},
]
"""From the bottom up. Parts on one line do not import each other."""


def test_importing_loads_nothing_heavy():
    loaded = python("import sys, gapkopt; gapkopt.generate('C', 2, 5); print(*sys.modules)").split()
    assert not {"numba", "highspy", "pandas", "polars", "matplotlib", "openpyxl"} & set(loaded)
    assert not {"gapkopt.asking", "gapkopt.io", "gapkopt.methods", "gapkopt.plot"} & set(loaded)


def test_every_public_name_is_there_on_demand():
    code = """
import gapkopt
assert set(gapkopt.__all__) <= set(dir(gapkopt)) and not hasattr(gapkopt, "nothing")
from gapkopt import *
print(read.__name__, plot.loads.__name__)
"""
    assert python(code) == "read loads\n"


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


def imports():
    """Return the package's modules that each one imports, also in functions or only for types."""
    files = {
        ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
        for file in (ROOT / "gapkopt").rglob("*.py")
    }
    graph = {}
    for module, file in files.items():
        used = set()
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                used |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                used |= {name if name in files else node.module for name in names}
        graph[module] = used & files.keys()
    # `Instance.from_table` calls the reader when it runs.
    graph["gapkopt.model.instance"].discard("gapkopt.io.frame_arguments")
    return graph


def test_imports_run_down_the_layers():
    height = {part: k for k, layer in enumerate(LAYERS) for part in layer}
    graph = imports()
    del graph["gapkopt"]
    del graph["gapkopt.solver.paper"]  # The method "kopt" is a user of the stages.
    for module, used in graph.items():
        part = module.split(".")[1]
        assert part in height, f"{part} has no layer"
        if part == "cli":  # The command is a user of the public API.
            used -= {"gapkopt"}
        assert "gapkopt" not in used, f"{module} imports the whole package"
        for other in {name.split(".")[1] for name in used} - {part}:
            assert height[other] < height[part], f"{module} imports {other}"


def test_no_imports_run_in_a_circle():
    TopologicalSorter(imports()).prepare()


USER = """
import logging, sys
sys.path.insert(0, {folder!r})
logging.basicConfig(stream=sys.stdout, level=logging.INFO)
import gapkopt
from gapkopt.native.library import installed
result = gapkopt.solve(gapkopt.generate("C", 10, 100), method="exact")
gapkopt.warmup()
print(result.objective, bool(installed()), "numba" in sys.modules)
"""


@pytest.fixture
def copy(tmp_path):
    """The package outside the checkout."""
    ignored = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(ROOT / "gapkopt", tmp_path / "gapkopt", ignore=ignored)


def test_with_a_library_it_needs_no_numba_and_writes_nothing(copy):
    if not (system := host_system()) or not loadable().triple or not can_link(system):
        pytest.skip("there is no linker for the objects at hand")
    contents = [objects(unit, [loadable()])[0] for unit in all_units()]
    (copy / "native" / library_name(system, loadable().cpu)).write_bytes(link(contents, system))
    printed = python(USER.format(folder=str(copy.parent)), GAPKOPT_CACHE_DIR=str(copy / "cache"))
    assert printed == f"{solve(generate('C', 10, 100), method='exact').objective} True False\n"
    assert not (copy / "cache").exists()


def test_without_a_library_all_is_loaded_before_the_first_solve(copy):
    code = f"""
import sys
sys.path.insert(0, {str(copy.parent)!r})
import gapkopt
from gapkopt.native.kernels import all_kernels
gapkopt.solve(gapkopt.generate("C", 2, 4))
print(all(len(each.entries) == len(each.signatures) for each in all_kernels()))
"""
    assert python(code, GAPKOPT_CACHE_DIR=str(folder())) == "True\n"
