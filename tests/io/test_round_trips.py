import highspy
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gapkopt import (
    Assignment,
    Instance,
    InvalidInputError,
    generate,
    read,
    read_solution,
    reduce,
    solve,
    write,
    write_solution,
)
from tests.support import ROOT, arguments, arrays, instances, named, tiny

AWKWARD = ["=SUM(A1)", "<b>", "007", "NA", "-1", "12", "'x", " y ", "a,b", 'q"', "@x", "é\n", ""]
TEXTS = st.sampled_from(AWKWARD) | st.text(st.characters(exclude_categories=["C"]), max_size=5)
TABLES = st.sampled_from([".json", ".csv", ".tsv", ".xlsx"])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("files")


@st.composite
def labelled(draw):
    given = draw(arguments())
    r, m, n = given["weights"].shape
    for axis, count in (("agents", m), ("jobs", n)):
        labels = draw(st.sampled_from([TEXTS, st.integers(-5, 50)]))
        given[axis] = draw(
            st.none() | st.lists(labels, min_size=count, max_size=count, unique=True)
        )
    return Instance(**given, resources=draw(st.sampled_from([None, ["CPU", "=ram"][:r]])))


@given(labelled(), TABLES)
def test_instances(folder, instance, extension):
    write(instance, folder / f"instance{extension}")
    assert read(folder / f"instance{extension}") == instance


@given(instances(features=False))
def test_or_library_text(folder, instance):
    write(instance, folder / "instance.txt")
    assert read(folder / "instance.txt", sense=instance.sense) == instance


@given(labelled(), TABLES, st.data())
def test_solutions(folder, instance, extension, data):
    m, n = instance.shape
    plan = Assignment(instance, arrays(data.draw, st.integers(-1, m - 1), n))
    write_solution(plan, folder / f"plan{extension}")
    assert read_solution(folder / f"plan{extension}", instance) == plan


def test_json_holds_candidates_and_tuples(in_tmp):
    instance = reduce(tiny(agents=[("a", 1), 2.5], capacities=[4, np.inf]))
    write(instance, "a.json")
    assert read("a.json") == instance


@pytest.mark.parametrize("extension", [".json", ".csv", ".xlsx"])
def test_files_of_release_0_1_open(extension):
    limits = {"min_loads": [[1, 0], [0, 0]], "min_jobs": 1, "max_jobs": [2, np.inf]}
    instance = named(
        weights=[[[2, 3, 2]], [[0.5, 1, 1]]],
        capacities=[[4, 4], [2, np.inf]],
        resources=["cpu", "ram"],
        allowed=[[1, 1, 0], [1, 1, 1]],
        unassigned=[None, 9, None],
        jobs=["=x", "007", "z"],
        **limits,
    )
    folder = ROOT / "tests" / "io" / "release_0_1"
    assert read(folder / f"instance{extension}") == instance
    assert read_solution(folder / f"plan{extension}", instance).agent_of.tolist() == [0, -1, 1]


def test_a_formula_stays_text(in_tmp):
    instance = named(agents=["=SUM(A1)", "+1"], jobs=["@x", "<b>", "-y"])
    for extension in ("csv", "xlsx"):
        write(instance, f"a.{extension}")
        write_solution(solve(instance), f"b.{extension}")
    for name in "ab":
        cells = (in_tmp / f"{name}.csv").read_text().replace("\n", ",").split(",")
        assert not [cell for cell in cells if cell.startswith(("=", "+", "@", "-"))]
        kinds = {
            c.value: c.data_type
            for s in openpyxl.load_workbook(f"{name}.xlsx")
            for r in s
            for c in r
        }
        assert kinds["=SUM(A1)"] == "s"
        assert "f" not in kinds.values()


@pytest.mark.parametrize(
    ("instance", "name", "message"),
    [
        (named(), "a.txt", "cannot hold labels"),
        (tiny(unassigned=0), "a.txt", "cannot hold optional jobs"),
        (tiny(agents=[(1, 2), (3, 4)]), "a.csv", r"has \(1, 2\)"),
        (tiny(agents=["\x07", "b"]), "a.xlsx", "cannot hold the text"),
        (reduce(tiny()), "a.csv", "candidates"),
        (tiny(), "a.doc", "extension"),
    ],
)
def test_writing_refuses_to_drop_anything(in_tmp, instance, name, message):
    (in_tmp / name).write_text("old")
    with pytest.raises(InvalidInputError, match=message):
        write(instance, name)
    assert [(file.name, file.read_text()) for file in in_tmp.iterdir()] == [(name, "old")]


def test_a_failed_write_keeps_the_old_file(in_tmp, monkeypatch):
    def full(_):
        raise OSError("No space left on device")

    (in_tmp / "a.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        write(tiny(), "a.json")
    assert [file.read_text() for file in in_tmp.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["a.mps", "a.lp"])
@pytest.mark.parametrize("sense", ["min", "max"])
def test_an_exported_program_has_the_same_optimum(in_tmp, name, sense):
    plain = generate("C", 4, 15)
    limits = {"unassigned": 30, "min_loads": 20, "min_jobs": 2, "max_jobs": 4}
    instance = Instance(plain.values, plain.weights, plain.capacities, sense=sense, **limits)
    write(instance, name)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(name)
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(solve(instance).objective)
