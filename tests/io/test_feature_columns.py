"""Costs of agents and rules between jobs, in files that people write."""

import json
from math import inf
from pathlib import Path

import openpyxl
import pytest

from gapkopt import (
    Assignment,
    Instance,
    InvalidInputError,
    Limit,
    read,
    read_all,
    replicate,
    write,
    write_solution,
)
from tests.io.files import COSTS, HEADER, MATRICES, PAIRS, load, save, with_everything
from tests.support import named, tiny

pytestmark = [pytest.mark.usefixtures("in_tmp"), pytest.mark.filterwarnings("error")]

SITES = [["Agent", "Capacity", "Opening cost (€)", "Overload costs"], ["south", 4, 7, None]]
SITES += [["north", 4, 10, 1.5], ["Total", 8, 17, None]]
JOBS = [["job", "weight", "Apart"], ["x", 2, "a; b"], ["y", 3, "a"], ["z", 2, "b"]]
FEATURES = {"opening_costs": [10, 7], "overload_costs": [1.5, None]}
FEATURES["apart"] = [["x", "y"], ["x", "z"]]


def table(**columns):
    """Return the plain table with further columns, which may end early."""
    cells = [[*column, *[None] * 6] for column in columns.values()]
    return [[*HEADER, *columns], *([*row, *(c[k] for c in cells)] for k, row in enumerate(PAIRS))]


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_columns_of_the_table_of_pairs(name):
    rows = table(
        opening_cost=[10, None, 10, 7],
        overload_cost=[1.5],
        apart=["a;b", "a", "b", "b", "-"],
        together=[None, 1, 1],
    )
    assert load(name, rows) == named(**FEATURES, together=[["y", "z"]])


@pytest.mark.parametrize("values", [COSTS, [row[:3] for row in table()]])
def test_columns_of_second_files(values):
    files = {"weights": save("w.csv", JOBS), "capacities": save("c.xlsx", SITES)}
    assert load("a.csv", values, sense="min", **files) == named(**FEATURES)


def test_columns_of_sheets_beside_a_matrix():
    assert load("a.xlsx", MATRICES | {"Weights": JOBS, "Capacities": SITES}) == named(**FEATURES)


def test_overload_costs_go_by_resource():
    text = "agent,job,cost,cpu,Weight (kg),capacity_cpu,Capacity (kg),{}\na,x,1,1,1,2,2,{}"
    for titles, cells, expected in [
        ("overload_cost", "3", [3, 3]),
        ("Overload cost CPU ($)", "3", [3, inf]),
        ("Overload cost (kg)", "3", [inf, 3]),
        ("overload_cost,overload_cost_cpu", "3,", [inf, 3]),
    ]:
        assert load("a.csv", text.format(titles, cells)).overload_costs[:, 0].tolist() == expected


def test_costs_share_the_decimal_mark_of_their_file():
    text = "agent;job;cost;weight;capacity;opening_cost\na;x;1,5;1;1;1.250"
    assert load("a.csv", text).opening_costs.tolist() == [1250]


def test_own_names():
    rows = table(Rent=[1, 1, 1, 2], Team=["a", "a"], together=["b", None, "b"])
    found = load("a.csv", rows, columns={"opening_cost": "Rent", "together": "Team"})
    assert found == named(opening_costs=[1, 2], together=[["x", "y"]])
    with pytest.raises(InvalidInputError, match="no table has the column 'Teem'"):
        read("a.csv", columns={"together": "Teem"})


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"opening_cost": [1]}, "blank for agent 'south'"),
        ({"opening_cost": [1, 2, 1, 1]}, "line 3: agent 'north' has the opening_cost 2 here"),
        ({"opening_cost": [1, 1, 1, "inf"]}, "line 5.* must be finite"),
        ({"overload_cost": [None, -1]}, "line 3.* cannot be negative"),
        ({"overload_cost": ["high"]}, "line 2.* 'high' is not a number"),
        ({"apart": ["a", "#N/A"]}, "line 3.* the error #N/A"),
    ],
)
def test_bad_cells(columns, message):
    with pytest.raises(InvalidInputError, match=message):
        load("a.csv", table(**columns))


def test_a_group_needs_a_job():
    with pytest.raises(InvalidInputError, match="line 8, column 'apart': the row has no job"):
        load("a.csv", [*table(apart=["a"]), ["north", None, None, None, None, "a"]])


@pytest.mark.parametrize(
    ("cells", "message"),
    [(["y"], "only one job"), (["a", "A"], "letter case"), (["a", "none"], "leave the cell blank")],
)
def test_doubtful_groups(cells, message):
    with pytest.warns(UserWarning, match=message):
        assert load("a.csv", table(together=cells)).together


def test_columns_that_meant_something_else_still_do():
    assert load("a.csv", table(opening_cost=[], apart=[], apart_note=["a"])) == named()
    rows = table(opening_cost=["ask"], overload_cost_x=["ask"], apart=["a", "a"])
    ignored = {"opening_cost": "", "overload_cost": "", "apart": ""}
    assert load("a.csv", rows, columns=ignored) == named()
    with pytest.warns(UserWarning, match="yes or no"):
        assert load("a.csv", table(together=["Yes", "no", "no"])) == named()
    with pytest.warns(UserWarning, match="names no resource"):
        assert load("a.csv", table(overload_cost_note=["ask"])) == named()
    with pytest.warns(UserWarning, match="read as a resource"):
        budget = load("a.csv", "agent,job,cost,opening_cost,capacity_opening_cost\na,x,1,2,3")
    assert (budget.resources, budget.opening_costs) == (("opening_cost",), None)
    jobs = ["together", "apart", "opening_cost"]
    sheets = {name: [["agent", *jobs], *MATRICES[name][1:]] for name in ("Costs", "Weights")}
    assert load("a.xlsx", MATRICES | sheets) == named(jobs=jobs)


@pytest.mark.parametrize("name", ["a.json", "a.csv", "a.xlsx", "a.txt"])
def test_costs_given_to_read(name):
    costs = {"opening_costs": 3, "max_agents": 1, "overload_costs": [2, None], "peak_cost": 0.5}
    write(tiny(), name)
    assert [read(name, sense="min", **costs)] == read_all(name, sense="min", **costs)
    assert read(name, sense="min", **costs) == tiny(**costs)
    with pytest.raises(InvalidInputError, match="peak_cost is -1"):
        read(name, sense="min", peak_cost=-1)


@pytest.mark.parametrize("name", ["a.json", "a.csv"])
def test_a_cost_is_given_once(name):
    write(tiny(opening_costs=0), name)
    with pytest.raises(InvalidInputError, match="gives opening_costs already"):
        read(name, opening_costs=1)


def test_json_by_hand():
    content = {"sense": "min", "values": [[4, 1, 3], [2, 5, 2]], "weights": [2, 3, 2]}
    content |= {"capacities": [4, 4], "overload_costs": [None, 2], "apart": [[0, 2]]}
    content["limits"] = [{"weights": [1, 0, 1], "most": [1, None], "per_agent": True}]
    limits = [Limit([1, 0, 1], most=[1, inf], per_agent=True)]
    expected = tiny(overload_costs=[inf, 2], apart=[[0, 2]], limits=limits)
    assert load("a.json", json.dumps(content)) == expected


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 4}, "reads up to 3: upgrade"),
        ({"apart": [["x", "w"]]}, r"apart\[0\] names the job 'w'"),
        ({"limits": {}}, "list of objects"),
        ({"limits": [{"weights": 1, "max": 1}]}, "unknown key 'max'"),
        ({"limits": [{"weights": [1], "most": 1}]}, r"limits\[0\]: weights has shape"),
        ({"limits": [{"weights": {"job": [3], "weight": [1]}, "most": 1}]}, r"job\[0\] is 3"),
        ({"limits": [{"weights": {"job": [0], "weight": []}, "most": 1}]}, "one length"),
        ({"limits": [{"weights": {"job": [1, 1], "weight": [1, 2]}, "most": 1}]}, "repeats job 1"),
    ],
)
def test_bad_json(change, message):
    write(named(), "a.json")
    with pytest.raises(InvalidInputError, match=message):
        load("a.json", json.dumps(json.loads(Path("a.json").read_text()) | change))


def test_json_grows_with_the_weights_that_are_not_0():
    sizes = []
    for limits in ([], [Limit({(3, k): 1}, most=1, per_agent=True) for k in range(10)]):
        write(Instance(1, 1, [inf] * 50, sense="min", jobs=range(100), limits=limits), "a.json")
        sizes.append(Path("a.json").stat().st_size)
    assert sizes[1] - sizes[0] < 1000


def test_copies_keep_their_labels():
    copies = replicate(with_everything(), 2)
    write(copies, "a.json")
    assert read("a.json") == copies


def test_solutions_show_parts_and_violations():
    plan = Assignment(named(opening_costs=[10, 7], apart=[["y", "z"]]), [1, 0, 0])
    for name in ("a.json", "a.csv", "a.xlsx"):
        write_solution(plan, name)
    full, meeting = map(str, plan.violations)
    content = json.loads(Path("a.json").read_text())
    assert content["objective_parts"] == {"values": 6, "opening_costs": 17}
    assert content["violations"][1] == {"limit": "apart", "amount": 1, "message": meeting}
    assert Path("a.csv").read_text().splitlines() == [
        "job,agent,cost,weight,opening_costs,violations",
        "x,south,2,2,17,",
        f'y,north,1,3,,"{full}; {meeting}"',
        "z,north,3,2,,",
    ]
    book = {sheet.title: list(sheet.values)[1:] for sheet in openpyxl.load_workbook("a.xlsx")}
    assert book["Objective"] == [("values", 6), ("opening_costs", 17), ("objective", 23)]
    assert book["Violations"] == [("capacities", 1, full), ("apart", 1, meeting)]
