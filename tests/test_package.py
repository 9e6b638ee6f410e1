import ast
import sys
from graphlib import TopologicalSorter

import pytest

from gapkopt import plot, solve, write
from tests.support import ROOT, python, tiny

LAYERS = [
    {"model"},
    {"highs", "native"},
    {"form"},
    {"rules"},
    {"prices"},
    {"methods"},
    {"diagnosis", "stages"},
    {"solver"},
    {"io"},
    {"cli", "plot"},
    {"__main__"},
]
"""From the bottom up. Parts on one line do not import each other."""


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
    return graph


def test_imports_run_down_the_layers():
    height = {part: k for k, layer in enumerate(LAYERS) for part in layer}
    graph = imports()
    del graph["gapkopt"]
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
