"""A frame means what its file means, and no rule is dropped in silence."""

import datetime
import warnings
from decimal import Decimal
from math import inf

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gapkopt import Instance, InvalidInputError, read, write
from tests.io.files import CAPACITIES, COSTS, HEADER, PAIRS, load, save, with_columns
from tests.support import named

pytestmark = [pytest.mark.usefixtures("in_tmp"), pytest.mark.filterwarnings("error::UserWarning")]

PLAIN = dict(zip(HEADER, map(list, zip(*PAIRS, strict=True)), strict=True))
AMOUNTS = st.sampled_from([None, 0, 1, 2, 2.5])
NAMES = st.sampled_from([None, "-", "no", "0", "1", "2", "p", "q", "p; q"])
OPTIONAL = {
    "agent": {
        ("opening_cost", "Opening costs", "OpeningCost"): st.integers(0, 9),
        ("overload_cost", "overload_costs", "Overload cost (€)", "overload-cost-cpu"): AMOUNTS,
        ("min_load", "min_loads", "min_load_cpu", "Min. load"): AMOUNTS,
        ("max_jobs", "max-jobs", "MaxJobs", "maximum jobs"): st.sampled_from([None, 1, 3]),
        ("min_jobs", "Min jobs"): st.sampled_from([None, 0, 1]),
    },
    "job": {
        ("unassigned", "Unassigned", "unasigned"): AMOUNTS,
        ("together", "Together"): NAMES,
        ("apart", "APART"): NAMES,
        ("note",): NAMES,
    },
}


@st.composite
def tables(draw):
    """Draw a table of pairs, and perhaps a table of agents."""
    labels = {"agent": draw(st.sampled_from([["a", "b"], [7, 3]])), "job": ["x", "y", "z"]}
    pairs = [(agent, job) for agent in labels["agent"] for job in labels["job"]]
    main = dict(zip(labels, map(list, zip(*pairs, strict=True)), strict=True))
    second = {"agent": labels["agent"]} if draw(st.booleans()) else None

    def add(title, kind, cells):
        own = {label: draw(cells) for label in labels[kind]}
        table = second if second and kind == "agent" and draw(st.booleans()) else main
        table[title] = [own[label] for label in table[kind]]

    main[draw(st.sampled_from(["cost", "Costs", "Cost (€)"]))] = [draw(AMOUNTS) or 4 for _ in pairs]
    for end in draw(st.sampled_from([[""], ["_cpu"], ["_cpu", "_ram"]])):
        add(f"weight{end}", "job", st.integers(0, 3))
        add(f"capacity{end}", "agent", st.sampled_from([5, 7.5, inf]))
    for kind, columns in OPTIONAL.items():
        for titles, cells in columns.items():
            if draw(st.booleans()):
                add(draw(st.sampled_from(titles)), kind, cells)
    return {title: main[title] for title in draw(st.permutations(list(main)))}, second


def outcome(reading):
    """Return the instance and the number of warnings, or None for a refusal."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return reading(), len(caught)
        except InvalidInputError:
            return None


def save_columns(name, columns):
    return save(name, [list(columns), *zip(*columns.values(), strict=True)])


@given(tables(), st.sampled_from([pd.read_csv, pl.read_csv, pl.scan_csv]))
def test_a_frame_and_its_file_give_the_same_instance(drawn, frame):
    main, second = save_columns("a.csv", drawn[0]), drawn[1] and save_columns("b.csv", drawn[1])
    frames = frame(main), second and frame(second)
    expected = outcome(lambda: read(main, capacities=second))
    assert outcome(lambda: Instance.from_table(*frames)) == expected
    assert outcome(lambda: Instance.from_table(*drawn, sense="min")) == expected


@pytest.mark.parametrize("frame", [pd.read_csv, pl.read_csv])
def test_a_written_file_comes_back_through_a_frame(frame):
    for instance in (with_columns(), with_columns(agents=[5, 6], overload_costs=None)):
        write(instance, "a.csv")
        assert Instance.from_table(frame("a.csv")) == instance


def test_titles_units_and_totals_in_a_frame():
    rows = [["Week 12", *[None] * 4], HEADER, [None, None, "€", "kg", "kg"], *PAIRS]
    save("a.csv", [*rows, [None] * 5, ["Total", None, 17, 14, None]])
    assert Instance.from_table(pd.read_csv("a.csv")) == read("a.csv") == named()


def test_a_matrix_in_a_frame():
    for options in ({}, {"index_col": 0}):
        frame = pd.read_csv(save("a.csv", COSTS), **options)
        assert Instance.from_table(frame, 4, sense="min", weight=1) == named(weights=1)


def test_pyarrow_tables():
    pa = pytest.importorskip("pyarrow")
    pairs = pa.table({title: PLAIN[title] for title in HEADER[:4]} | {"unassigned": [None] * 6})
    agents = pa.table({"agent": ["north", "south"], "capacity": [4, 4]})
    assert Instance.from_table(pairs, agents) == named()


def test_what_is_no_table_is_told_what_to_pass():
    with pytest.raises(InvalidInputError, match="pairs is a list: give a DataFrame"):
        Instance.from_table([PLAIN], 4)
    for frame in (pl.DataFrame(PLAIN), pl.LazyFrame(PLAIN), pd.DataFrame(PLAIN)):
        with pytest.raises(InvalidInputError, match=r"Instance\.from_table takes a table"):
            read(frame)


def test_every_key_of_a_mapping_of_capacities_counts():
    agents = {"north": {"capacity": 4}, "south": {"capacity": 4, "max_jobs": 1}}
    assert Instance.from_table(PLAIN, agents) == named(max_jobs=[inf, 1])


@pytest.mark.parametrize("frame", [dict, pd.DataFrame])
@pytest.mark.parametrize(
    "agents",
    [
        [1, "1"],
        ["007", " x "],
        [(0, "a"), (0, "b")],
        [0.5, 2.0],
        [True, False],
        [Decimal("1.5"), Decimal(2)],
        [datetime.date(2024, 1, 5), "2024-01-05"],
        [pd.Timestamp("2024-01-05"), pd.Timestamp("2024-01-06")],
    ],
)
def test_labels_keep_their_types(frame, agents):
    pairs = frame({"agent": agents, "job": agents[::-1], "cost": [1, 2], "weight": [1, 1]})
    found = Instance.from_table(pairs, dict(zip(agents[::-1], [3, 4], strict=True)), sense="min")
    for labels in (found.agents, found.jobs):
        assert [(type(x), x) for x in labels] == [(type(x), x) for x in agents[::-1]]
    assert found.capacities.tolist() == [3, 4]


def test_arguments_outrank_columns():
    pairs = PLAIN | {"max_jobs": ["?"] * 6, "apart": ["a"] * 6, "Cost": [0] * 6}
    found = Instance.from_table(pairs, 9, sense="max", weight=1, max_jobs=2, apart=[])
    assert found == named(sense="max", capacities=9, weights=1, max_jobs=2)
    found = Instance.from_table(PLAIN, 9, sense="min", value="weight", weight=["weight", "cost"])
    assert (found.values.tolist(), found.resources) == ([[2, 3, 2]] * 2, ("weight", "cost"))


def test_columns_may_be_numbered():
    frame = pd.DataFrame(PAIRS)
    found = Instance.from_table(frame, 4, sense="min", agent=0, job=1, value=2, weight=[3])
    assert found == named(resources=[3])


def test_a_forbidden_pair_needs_no_weight():
    pairs = PLAIN | {"cost": [4, 1, 3, 2, 5, inf], "weight": [2, 3, 2, 2, 3, np.nan]}
    assert len(Instance.from_table(pairs).pairs) == 5


def both(**columns):
    """Yield a way to read the plain table with further columns from a file, and from a frame."""
    yield lambda: read(save_columns("a.csv", PLAIN | columns))
    yield lambda: Instance.from_table(pd.DataFrame(PLAIN | columns), sense="min")


@pytest.mark.parametrize(
    ("title", "argument"),
    [
        ("OpeningCost", "opening_costs"),
        ("Opening costs", "opening_costs"),
        ("opening-cost (€)", "opening_costs"),
        ("overloadCosts", "overload_costs"),
        ("max-jobs", "max_jobs"),
        ("Min. Jobs", "min_jobs"),
        ("minLoads", "min_loads"),
        ("unassigned", "unassigned"),
    ],
)
def test_other_spellings_of_a_rule_are_read(title, argument):
    for reading in both(**{title: [1] * 6}):
        assert reading() == named(**{argument: 1})


@pytest.mark.parametrize(
    "title",
    ["max_job", "Maximum tasks", "opening_cots", "Fixed cost", "togehter", "appart", "min_load_x"],
)
def test_a_title_that_nearly_names_a_rule_is_warned_of(title):
    for reading in both(**{title: [1] * 6}):
        with pytest.warns(UserWarning, match=f"{title!r} .* looks like a rule, but is ignored"):
            assert reading() == named()


def test_other_titles_are_not():
    for reading in both(
        **dict.fromkeys(["part", "department", "assigned", "max", "city"], [1] * 6)
    ):
        assert reading() == named()


def test_a_rule_in_the_wrong_table_is_warned_of():
    agents = save("c.csv", "agent,capacity,unassigned\nnorth,4,1\nsouth,4,1")
    for rows in (COSTS, [row[:3] for row in (HEADER, *PAIRS)]):
        with pytest.warns(UserWarning, match=r"'unassigned' of c\.csv looks like a rule"):
            load("a.csv", rows, sense="min", weights=1, capacities=agents)


@pytest.mark.parametrize(
    ("cells", "groups", "doubt"),
    [
        ([0, 0, 0], None, None),
        (["-", "-", "-"], None, None),
        (["a", 0, 0], [["x"]], None),
        ([1, 1, 0], [["x", "y"]], None),
        (["no", "no", "no"], None, "yes or no"),
        (["a", "no", "no"], [["x"]], "'no' is read as no group"),
        ([1, 0, 0], [["x"]], "0 is read as no group"),
        (["0", "0;1", "2"], [["x", "y"], ["y"], ["z"]], "0 is read as a group"),
    ],
)
def test_what_stands_for_no_group(cells, groups, doubt):
    for reading in both(apart=cells * 2):
        with pytest.warns(UserWarning, match=doubt) if doubt else warnings.catch_warnings():
            assert reading() == named(apart=groups)


def test_a_frame_may_list_groups():
    found = Instance.from_table(PLAIN | {"apart": [["a", "b"], ("a",), {"b"}] * 2})
    assert found == named(apart=[["x", "y"], ["x", "z"]])


@pytest.mark.parametrize("name", ["job", "agent", "cost", "max_jobs", "weight"])
def test_a_named_column_must_exist(name):
    limits = save("c.csv", CAPACITIES)
    with pytest.raises(InvalidInputError, match="'Slip'"):
        load("a.csv", COSTS, sense="min", weights=1, capacities=limits, columns={name: "Slip"})
    with pytest.raises(InvalidInputError, match="'Slip'"):
        load("a.csv", [HEADER, *PAIRS], columns={name: "Slip"})


def test_a_workbook_has_no_more_columns_than_excel_opens():
    instance = Instance([1], np.ones((8192, 1, 1)), np.ones((8192, 1)), sense="min")
    with pytest.raises(InvalidInputError, match="16,384 columns at most"):
        write(instance, "a.xlsx")
