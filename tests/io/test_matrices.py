"""A file with only a matrix, and weights and capacities given beside a file."""

import json

import numpy as np
import pytest

from gapkopt import InvalidInputError
from gapkopt.cli import main
from tests.io.files import CAPACITIES, COSTS, HEADER, PAIRS, WEIGHTS, load, save
from tests.support import named, tiny

pytestmark = [pytest.mark.usefixtures("in_tmp"), pytest.mark.filterwarnings("error::UserWarning")]

ONE_EACH = {"sense": "min", "weights": 1, "capacities": 1}
AGENTS, JOBS = {"agents": ["north", "south"]}, {"jobs": ["x", "y", "z"]}


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
@pytest.mark.parametrize(
    ("rows", "labels"),
    [
        ([[4, 1, 3], [2, 5, 2]], {}),
        (COSTS, AGENTS | JOBS),
        ([["Week 12"], [], *COSTS], AGENTS | JOBS),
        ([["Week 12", "draft"], *COSTS], AGENTS | JOBS),
        ([["Employee", "x", "y", "z"], *COSTS[1:]], AGENTS | JOBS),
        (COSTS[1:], AGENTS),
        ([row[1:] for row in COSTS], JOBS),
        ([[None, 0, 1, 2], [0, 4, 1, 3], [1, 2, 5, 2]], {}),
        ([["Driver ID", "x", "y", "z"], [7, 4, 1, 3], [9, 2, 5, 2]], {"agents": [7, 9]} | JOBS),
        ([["agent", 7, 9, 8], *COSTS[1:]], AGENTS | {"jobs": [7, 9, 8]}),
        ([COSTS[0], [None, "€", "€", "€"], *COSTS[1:]], AGENTS | JOBS),
    ],
)
def test_a_matrix_alone(name, rows, labels):
    assert load(name, rows, **ONE_EACH) == tiny(weights=1, capacities=1, **labels)


@pytest.mark.parametrize(
    "text",
    [
        "4,5;1,5\n2,5;5,5",
        "4.5\t1.5\n2.5\t5.5",
        '"4,5","1,5"\n"2,5","5,5"',
        '"4.5";"1.5"\n"2.5";"5.5"',
        "sep=;\n4,5;1,5;\n2,5;5,5;",
    ],
)
def test_delimiters(text):
    assert load("a.csv", text, **ONE_EACH).values.tolist() == [[4.5, 1.5], [2.5, 5.5]]


def test_a_header_without_a_corner():
    text = '"x","y","z"\n"north",4,1,3\n"south",2,5,2'
    assert load("a.csv", text, **ONE_EACH) == named(weights=1, capacities=1)


def test_numbered_jobs_under_any_caption():
    found = load("a.csv", "Course,1,2,3,4,5\n21-111,0,0,6,0,0\n21-112,9,0,0,0,6", **ONE_EACH)
    assert (found.agents, found.jobs) == (("21-111", "21-112"), (1, 2, 3, 4, 5))


@pytest.mark.parametrize("text", [",1,1\n2,5,", "inf,1,1\n2,5,", ",a,b,c\np,,1,1\nq,2,5,"])
def test_a_blank_forbids_the_pair(text):
    assert load("a.csv", text, **ONE_EACH).values.tolist() == [[np.inf, 1, 1], [2, 5, np.inf]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",7,9\n3,4,1\n5,2,5", "may stand between labels or forbid a pair"),
        ("Ann,1,2,3,4,5\nBob,2,1,3,5,4", "may hold the jobs' labels or an agent's values"),
        ("Year,2021,2022\nnorth,4,1\nsouth,2,5", "may hold the jobs' labels"),
        ("0,1,2\n4,1,3\n2,5,2", "may hold the jobs' labels"),
        ("Driver,x,y\n1,4,1\n2,2,5", "columns={'agent': 'Driver'}"),
        ("Task,north,south\nx,4,2\ny,1,5", "columns={'job': 'Task'}"),
        ("Driver,x,y\n,4,1\n,2,5", "may hold the agents' labels"),
        ("4,,3\n2,,2", "column 2 of the file is empty"),
        ("4,1,3\n2,5", "line 2: 2 cells, where other rows have 3"),
        ("4,one,3\n2,5,2", "line 1, column 2: 'one' is not a number"),
        ("x,y\n4,1\nfive,2\n3,3", "line 3, column 1: 'five' is not a number"),
        ("Driver,Route,Cost\n1,1,5\n2,2,3", "'Driver', 'Route', 'Cost'.*columns="),
        ("Driver,Route,Price\na,x,5\na,y,3", "'Driver', 'Route', 'Price'.*columns="),
        ("", "it is empty"),
    ],
)
def test_a_doubtful_matrix_is_refused(text, message):
    with pytest.raises(InvalidInputError, match=message):
        load("a.csv", text, **ONE_EACH)


def test_columns_say_what_the_rows_are():
    text = "Task,north,south\nx,4,2\ny,1,5\nz,3,2"
    assert load("a.csv", text, columns={"job": "Task"}, **ONE_EACH).values.shape == (2, 3)
    text = "Driver,x,y\n1,4,1\n2,2,5"
    assert load("a.csv", text, columns={"agent": "Driver"}, **ONE_EACH).agents == (1, 2)


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_what_is_missing_is_named(name):
    with pytest.raises(InvalidInputError, match=r"weights= \(--weights\) and capacities= "):
        load(name, COSTS)
    with pytest.raises(InvalidInputError, match=r"needs capacities: give capacities="):
        load(name, COSTS, weights=1)
    with pytest.raises(InvalidInputError, match="give sense"):
        load(name, COSTS, weights=1, capacities=1)


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "weights",
    [
        WEIGHTS,
        [[None, "y", "x", "z"], ["south", 3, 2, 2], ["north", 3, 2, 2]],
        [[2, 3, 2]] * 2,
        [[2, 3, 2]],
        [[2], [3], [2]],
        [["y", "x", "z"], [3, 2, 2]],
        [["job", "weight"], ["y", 3], ["x", 2], ["z", 2]],
    ],
)
@pytest.mark.parametrize(
    "limits", [[[4, 5]], [[4], [5]], [CAPACITIES[0], ["south", 5], ["north", 4]]]
)
def test_second_files(kind, weights, limits):
    files = {"weights": save(f"w.{kind}", weights), "capacities": save(f"c.{kind}", limits)}
    assert load("a.csv", COSTS, sense="min", **files) == named(capacities=[4, 5])


def test_second_files_may_have_other_columns_and_spellings():
    weights = save("w.csv", "Weight (kg),note,Job\n3,a,Y\n2,b,X\n2,c,Z")
    limits = save("c.csv", "capacity,agent,note\n4,Zoe\u0308,a\n5,south,b")
    rows = [COSTS[0], ["Zo\u00eb", 4, 1, 3], COSTS[2]]
    found = load("a.csv", rows, sense="min", weights=weights, capacities=limits)
    assert found == named(agents=["Zo\u00eb", "south"], capacities=[4, 5])
    with pytest.raises(InvalidInputError, match=r"spelled 'Zo\\xeb' among the pairs"):
        load("a.csv", [HEADER[:4], ["Zo\u00eb", "x", 1, 1]], capacities=limits)
    save("c.csv", "agent,capacity,max_jobs\nnorth,4,1\nsouth,4,1")
    assert load("a.csv", COSTS, sense="min", weights=1, capacities=limits) == named(
        weights=1, max_jobs=1
    )


@pytest.mark.parametrize("text", ["2,3,x\n2,3,2", "2,3,4\n2,3,2", "2,3"])
def test_a_faulty_matrix_of_weights_is_no_list(text):
    with pytest.raises(InvalidInputError, match=r"w\.csv"):
        load("a.csv", "4,1,3\n2,5,2\n9,9,9", **ONE_EACH | {"weights": save("w.csv", text)})


def test_the_matrix_is_on_the_only_sheet_with_numbers():
    sheets = {"Read me": [["Week", 12]], "Data": COSTS}
    assert load("a.xlsx", sheets, **ONE_EACH) == named(weights=1, capacities=1)
    with pytest.raises(InvalidInputError, match="put cost, profit or value in its sheet's name"):
        load("a.xlsx", sheets | {"More": COSTS}, **ONE_EACH)


def test_sheets_and_numbers_together():
    assert load("a.xlsx", {"Costs": COSTS, "Weights": WEIGHTS}, capacities=4) == named()
    sheets = {"Costs": COSTS, "Capacities": CAPACITIES}
    assert load("a.xlsx", sheets, weights=2) == named(weights=2)
    with pytest.raises(InvalidInputError, match="'Capacities' gives the capacity already"):
        load("a.xlsx", sheets, weights=2, capacities=1)


def test_a_long_table_takes_numbers_and_files():
    rows = [row[:3] for row in (HEADER, *PAIRS)]
    assert load("a.csv", rows, weights=2, capacities=4.5) == named(weights=2, capacities=4.5)
    by_pair = [[*row[:2], row[3]] for row in (HEADER, *PAIRS[::-1])]
    for weights in ("job,weight\nz,2\ny,3\nx,2", by_pair):
        files = {"weights": save("w.csv", weights), "capacities": save("c.xlsx", CAPACITIES)}
        assert load("a.csv", rows, **files) == named()
    with pytest.raises(InvalidInputError, match=r"line 3: w\.csv has no weight for 'y'"):
        load("a.csv", rows, weights=save("w.csv", "job,weight\nx,2"), capacities=4)


@pytest.mark.parametrize("name", ["weights", "capacities"])
@pytest.mark.parametrize(
    ("given", "message"),
    [(1, "already"), (-1, "0 or more"), (np.nan, "0 or more"), (True, "a number"), ([1], "a list")],
)
def test_bad_arguments(name, given, message):
    with pytest.raises(InvalidInputError, match=message):
        load("a.csv", [HEADER, *PAIRS], **{name: given})


@pytest.mark.parametrize("text", ["agent,job,cost,weight\na,x,1.5,2", ",x\na,1.5"])
def test_each_file_has_its_own_decimal_mark(text):
    options = {"sense": "min", "weights": None if "weight" in text else 2}
    options["capacities"] = save("c.csv", "agent;capacity\na;1.200")
    with pytest.raises(InvalidInputError, match=r"c\.csv, line 2.*decimals or thousands"):
        load("a.csv", text, **options)
    found = load("a.csv", text, decimal=",", **options)
    assert (found.values[0, 0], found.capacities[0]) == (1.5, 1200)
    with pytest.raises(InvalidInputError, match="one delimiter and one decimal mark"):
        load("a.csv", text.replace("1.5", "1.125"), decimal=",", **options)
    european = text.replace(",", ";").replace(".", ",")
    assert load("a.csv", european, **options).capacities[0] == 1200
    save("c.csv", "agent;capacity\na;7,5")
    assert load("a.csv", text, **options).capacities[0] == 7.5


def test_the_command_takes_numbers_and_files(capsys):
    plan = [{"job": job, "agent": "north" if job == "y" else "south"} for job in "xyz"]
    save("plan.json", json.dumps({"assignment": plan}))
    check = ["check", save("a.csv", COSTS), "plan.json", "--min"]
    assert main(check) == 2
    assert "--weights" in capsys.readouterr().err
    assert main([*check, "--weights", "1", "--capacities", "2,5"]) == 0
    assert main([*check, "--weights", save("w.csv", WEIGHTS), "--capacities", "3"]) == 1
    save("3", CAPACITIES)
    assert main([*check, "--weights", "w.csv", "--capacities", "3"]) == 0
