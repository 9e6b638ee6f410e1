from contextlib import suppress

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gapkopt import Instance, InvalidInputError, read
from gapkopt.io import workbook
from tests.support import named, tiny

BARE = {
    "Cost Matrix": [[4, 1, 3], [2, 5, 2]],
    "Resource Matrix": [[2, 3, 2]] * 2,
    "Capacities": [[4], [5]],
}
LABELLED = {
    "Costs": [
        ["Costs in euros"],
        [],
        [None, "x", "y", "z"],
        ["north", 4, 1, 3],
        ["south", 2, 5, 2],
    ],
    "weights ": [["Agent", "y", "x", "z"], ["south", 3, 2, 2], ["north", 3, 2, 2]],
    "CAPACITY": [["agent", "capacity"], ["south", 5], ["north", 4]],
    "Notes": [["for week 12"]],
}


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    file = tmp_path_factory.mktemp("files") / "a.xlsx"

    def load(sheets):
        book = openpyxl.Workbook(write_only=True)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(file)
        return read(file)

    return load


@pytest.mark.parametrize("capacities", [[[4], [5]], [[4, 5]], [["Capacity"], [4], [5]]])
def test_matrices_without_labels(load, capacities):
    assert load(BARE | {"Capacities": capacities}) == tiny(capacities=[4, 5])


def test_labelled_matrices_are_aligned(load):
    assert load(LABELLED) == named(capacities=[4, 5])


def test_an_empty_cell_forbids_the_pair(load):
    instance = load(BARE | {"Cost Matrix": [[4, None, 3], [2, 5, 2]]})
    assert instance == tiny(capacities=[4, 5], allowed=[[1, 0, 1], [1, 1, 1]])


@pytest.mark.parametrize("expected", [tiny(sense="max"), named(sense="max")])
def test_sheets_as_pandas_writes_them(in_tmp, expected):
    labels = list(expected.agents), list(expected.jobs)
    with pd.ExcelWriter("a.xlsx") as book:
        pd.DataFrame(expected.values, *labels).to_excel(book, sheet_name="Profits")
        pd.DataFrame(expected.weights, *labels).to_excel(book, sheet_name="Weights")
        pd.Series(expected.capacities, labels[0]).to_excel(book, sheet_name="Capacities")
    assert read("a.xlsx") == expected


def test_a_long_table_with_a_sheet_of_capacities(load):
    pairs = [["Week 12"], ["Agent", "Job", "Cost", "Weight"], [], ["a", "007", 1.5, "2"]]
    instance = load({"Pairs": pairs, "Capacities": [["Agent", "Capacity"], ["a", 3]]})
    assert instance == Instance([1.5], [2], [3], sense="min", agents=["a"], jobs=["007"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Cost Matrix": [[4, "=A1", 3], [2, 5, 2]]}, "cell B1: the formula has no stored result"),
        ({"Cost Matrix": [[4, 1, 3], [2, "?", 2]]}, "'Cost Matrix', row 2, column 2"),
        ({"Cost Matrix": [[4, 2], [1, 5], [3, 2]]}, "rows are agents"),
        ({"More costs": [[1]]}, "exactly one sheet must have 'cost'"),
    ],
)
def test_errors_name_the_place(load, changes, message):
    with pytest.raises(InvalidInputError, match=f"a.xlsx: .*{message}"):
        load(BARE | changes)


def test_a_workbook_that_unpacks_too_far_is_refused(load, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED", 1000)
    with pytest.raises(InvalidInputError, match="it unpacks to"):
        load(BARE)


CELLS = st.sampled_from(
    [None, 0, 1, 2, -1.5, True, "a", "b", "agent", "job", "cost", "capacity", " "]
)


@given(
    st.sampled_from([BARE, LABELLED]),
    st.integers(0, 2),
    st.lists(st.lists(CELLS, max_size=4), max_size=4),
)
def test_any_sheet_raises_only_our_error(load, sheets, which, rows):
    with suppress(InvalidInputError):
        assert isinstance(load(sheets | {list(sheets)[which]: rows}), Instance)
