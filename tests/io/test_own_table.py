"""A plan as the user's own table, and what its files and summaries show."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gapkopt import (
    Assignment,
    Goal,
    Instance,
    InvalidInputError,
    Limit,
    read,
    read_solution,
    replicate,
    write,
    write_solution,
)
from tests.io.files import COSTS, HEADER, PAIRS, save, typed
from tests.support import named, tiny

pytestmark = [pytest.mark.usefixtures("in_tmp"), pytest.mark.filterwarnings("error::UserWarning")]

FORM = (
    'No,First name,Last name,Choice 1,Choice 2,Note\n007,Ann,Lee,A,B,"=1+1"\n8,Bob,Lee,A,B,"a, b"\n'
)


def sheets_of(name):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(name)}


def test_every_column_is_kept_and_text_stays_text():
    plan = Assignment(read(save("form.csv", FORM), capacities=1), [1, 0])
    write_solution(plan, "plan.csv", table="form.csv")
    assert Path("plan.csv").read_text().splitlines() == [
        "No,First name,Last name,Choice 1,Choice 2,Note,assigned to",
        "007,Ann,Lee,A,B,'=1+1,B",
        '8,Bob,Lee,A,B,"a, b",A',
    ]
    write_solution(plan, "plan.xlsx", table="form.csv")
    book = sheets_of("plan.xlsx")
    assert book["Assignment"][1] == ("007", "Ann", "Lee", "A", "B", "=1+1", "B")
    assert openpyxl.load_workbook("plan.xlsx")["Assignment"]["F2"].data_type == "s"
    assert book["Choices"] == [("choice", "jobs"), ("1st", 1), ("2nd", 1)]


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
@pytest.mark.parametrize("source", ["a.csv", "a.xlsx", "frame"])
@pytest.mark.parametrize(
    "rows",
    [
        [HEADER, *PAIRS],
        COSTS,
        typed("size,item\n2,z\n2,x\n3,y\n7,Total"),
        typed("item,assigned to\nx,old\ny,old\nz,old"),
    ],
)
def test_the_table_reads_back_as_the_plan(name, source, rows):
    table = pd.read_csv(save("a.csv", rows)) if source == "frame" else save(source, rows)
    instance = named(unassigned=9)
    copies = replicate(instance, [3, 1, 0], apart=False, agents=2)
    for plan in (Assignment(instance, [1, -1, 0]), Assignment(copies, [2, 2, 0, 1])):
        write_solution(plan, name, table=table)
        assert read_solution(name, plan.instance) == plan


@pytest.mark.parametrize("text", ["size\n2\n3\n2", "4,1,3\n2,5,2", "a,4,1,3\nb,2,5,2"])
def test_jobs_without_labels_go_by_position(text):
    write_solution(Assignment(tiny(), [1, 0, 1]), "plan.csv", table=save("a.csv", text))
    lines = Path("plan.csv").read_text().splitlines()
    assert lines[-1].endswith("1,0,1") or lines == ["size,assigned to", "2,1", "3,0", "2,1"]


def test_semicolons_are_kept():
    table = save("a.csv", "job;size\nx;2,5\ny;3\nz;2")
    write_solution(Assignment(named(), [1, 0, 1]), "plan.csv", table=table)
    assert Path("plan.csv").read_text().splitlines()[1] == "x;2,5;south"


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("item\nx\ny", "plan.csv", "lacks the jobs 'z'"),
        ("item\np\nq", "plan.csv", "no column has the jobs"),
        ("a,b\nx,y\ny,z\nz,x", "plan.csv", "several columns could have the jobs"),
        ("item\nx\ny\nz", "a.csv", "would overwrite"),
        ("item\nx\ny\nz", "plan.json", "not to .json"),
    ],
)
def test_faults_are_named(text, name, message):
    with pytest.raises(InvalidInputError, match=message):
        write_solution(Assignment(named(), [1, 0, 1]), name, table=save("a.csv", text))
    assert Path("a.csv").read_text() == text


def test_summaries_count_the_choices():
    instance = Instance([[1, 1, 2], [2, 9, 1], [9, 2, 9]], 1, 3, sense="min")
    assert "choices 1st: 1, 2nd: 1, other: 1" in str(Assignment(instance, [0, 2, 2]))
    assert "choices" not in str(Assignment(named(), [1, 0, 1]))


def test_many_resources_come_as_a_long_table():
    instance = Instance([1, 1], np.ones((30, 1, 2)), np.full((30, 3), 4), sense="min")
    plan = Assignment(instance, [0, 1])
    write_solution(plan, "plan.xlsx")
    loads = sheets_of("plan.xlsx")["Loads"]
    assert loads[:2] == [("agent", "resource", "load", "capacity", "slack"), (0, 0, 1, 4, 3)]
    assert len(loads) - 1 == len(plan.load_summary(long=True)) == 90
    assert max(map(len, str(plan).splitlines())) < 60


GOAL = Goal("values", minimize="largest", per_job=True, priority=1, name="=worst")
QUOTA = Limit(1, most=1, agent_groups=["r", "r"])


def test_goals_and_groups_are_in_a_plans_files():
    plan = Assignment(named(goals=[GOAL], limits=[QUOTA]), [1, 0, 1])
    for name in ("plan.json", "plan.xlsx"):
        write_solution(plan, name)
    content = json.loads(Path("plan.json").read_text())
    assert (content["measures"], content["violations"][0]["group"]) == ([2], "r")
    assert sheets_of("plan.xlsx")["Goals"][1] == ("=worst", 1, "minimize largest", 2, 1)


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.txt"])
@pytest.mark.parametrize("feature", [{"goals": [GOAL]}, {"limits": [QUOTA]}, {"peak_cost": 1}])
def test_write_refuses_what_a_format_cannot_hold(name, feature):
    with pytest.raises(InvalidInputError, match=f"cannot hold {next(iter(feature))}"):
        write(tiny(**feature), name)
    assert not Path(name).exists()
