"""Files that releases wrote. They are never written again."""

from math import inf

import pytest

from gapkopt import Assignment, Goal, Instance, Limit, read, read_solution, replicate, write
from tests.support import ROOT, named

FOLDER = ROOT / "tests" / "io"
FIRST = {
    "weights": [[[2, 3, 2]], [[0.5, 1, 1]]],
    "capacities": [[4, 4], [2, inf]],
    "resources": ["cpu", "ram"],
    "allowed": [[1, 1, 0], [1, 1, 1]],
    "unassigned": [None, 9, None],
    "jobs": ["=x", "007", "z"],
    "min_loads": [[1, 0], [0, 0]],
    "min_jobs": 1,
    "max_jobs": [2, inf],
}
COLUMNS = FIRST | {
    "opening_costs": [10, 0],
    "overload_costs": [[1.5, None], [None, 2]],
    "together": [["=x", "z"]],
    "apart": [["z", "007"], ["=x", "007"]],
}
EVERYTHING = COLUMNS | {
    "max_agents": 1,
    "peak_cost": [2, 0],
    "limits": [
        Limit([1, 1, 0], least=1, most=[2, inf], per_agent=True, name="seniors"),
        Limit([[0, 1, 0], [2.5, 0, 0]], most=3),
    ],
}
RELEASE_0_2 = {
    "version_1.json": named(**FIRST),
    "version_2.json": named(**EVERYTHING).with_candidates([1, 1, 0, 1, 1]),
    "copies.json": replicate(named(capacities=[4, inf]), [2, 1, 0]),
    "instance.csv": named(**COLUMNS),
    "instance.xlsx": named(**COLUMNS),
}
GOALS = {
    "capacities": [7, inf],
    "limits": [
        Limit(
            1, most={("r1", "web"): 1}, agent_groups=["r1", "r2"], job_groups=["web", "web", None]
        ),
        Limit("weights", most=3, cost=2.5, per_agent=True, name="overtime"),
        Limit([0.6, -0.4, 0.6], least=-1, per_agent=True),
        Limit([[2], [0]], most=2, per_job=True),
    ],
    "goals": [
        Goal("values", minimize="largest", per_job=True, priority=1, name="worst"),
        Goal(1, minimize="squares", per_agent=True, cost=0.5),
        Goal(Assignment(named(), [0, 0, 1]).moves(), minimize="sum", priority=-1),
    ],
}
RELEASE_0_3 = {
    "version_3.json": named(**GOALS),
    "quantities.json": replicate(named(opening_costs=[6, 5]), [90, 0, 70], apart=False, agents=60),
}
FORM = {"Name": ["=ann", "bob"], "1st choice": ["art", "art"], "2nd choice": ["chess", None]}


@pytest.mark.parametrize("extension", [".json", ".csv", ".xlsx"])
def test_files_of_release_0_1_open(extension):
    instance, folder = named(**FIRST), FOLDER / "release_0_1"
    assert read(folder / f"instance{extension}") == instance
    assert read_solution(folder / f"plan{extension}", instance).agent_of.tolist() == [0, -1, 1]


@pytest.mark.parametrize("name", ["instance.json", "instance.csv"])
def test_what_release_0_1_could_hold_is_written_as_it_was(tmp_path, name):
    write(named(**FIRST), tmp_path / name)
    assert (tmp_path / name).read_text() == (FOLDER / "release_0_1" / name).read_text()


@pytest.mark.parametrize("name", RELEASE_0_2)
def test_instances_of_release_0_2_open(name):
    assert read(FOLDER / "release_0_2" / name) == RELEASE_0_2[name]


@pytest.mark.parametrize("extension", [".json", ".csv", ".xlsx"])
def test_solutions_of_release_0_2_open(extension):
    folder = FOLDER / "release_0_2"
    plan = read_solution(folder / f"plan{extension}", named(**EVERYTHING))
    assert plan.to_dict() == {"=x": "north", "007": "north", "z": "south"}
    assert plan.objective == 28.5
    plan = read_solution(folder / f"plan_of_copies{extension}", RELEASE_0_2["copies.json"])
    assert plan.to_dict() == {("x", 0): "south", ("x", 1): "north", ("y", 0): "south"}


@pytest.mark.parametrize("name", RELEASE_0_3)
def test_instances_of_release_0_3_open(name):
    assert read(FOLDER / "release_0_3" / name) == RELEASE_0_3[name]


@pytest.mark.parametrize("extension", [".json", ".csv", ".xlsx"])
def test_solutions_of_release_0_3_open(extension):
    plan = read_solution(FOLDER / "release_0_3" / f"plan{extension}", named(**GOALS))
    assert plan.to_dict() == {"x": "south", "y": "north", "z": "south"}
    assert plan.measures == (2, 5, 1)


@pytest.mark.parametrize("extension", [".csv", ".xlsx"])
def test_own_tables_of_release_0_3_open(extension):
    instance = Instance.from_table(FORM, 1)
    plan = read_solution(FOLDER / "release_0_3" / f"own_table{extension}", instance)
    assert plan.to_dict() == {"=ann": "chess", "bob": "art"}
