"""Words for values, pairs with no row, and matrices among other columns."""

import pytest

from gapkopt import Instance, InvalidInputError, Limit, replicate
from tests.io.files import HEADER, PAIRS, WAYS, WEIGHTS, load, save, through, typed, worth
from tests.support import named, tiny

pytestmark = [pytest.mark.usefixtures("in_tmp"), pytest.mark.filterwarnings("error::UserWarning")]

WORDS = {"words": {"Yes": 2, "maybe": 1, "no": None}, "sense": "max", "capacities": 2}
BIDS = "a,x,yes\na,y,MAYBE\nb,x,no\nb,z, Yes\n"
GRID = {"x": {"a": 2}, "y": {"a": 1, "b": 2}}


@WAYS
@pytest.mark.parametrize(
    "header", ["Reviewer,Paper,Bid", "agent,job,answer", "bidder,submission id,value"]
)
def test_bids(way, header):
    found = through(way, f"{header}\n{BIDS}", **WORDS)
    assert worth(found) == {"x": {"a": 2}, "y": {"a": 1}, "z": {"b": 2}}
    found = through(way, f"{header}\n{BIDS}", **WORDS, unlisted=0)
    assert worth(found) == {"x": {"a": 2}, "y": {"a": 1, "b": 0}, "z": {"a": 0, "b": 2}}
    assert found.pairs.weights.tolist() == [[1] * 5]


@WAYS
def test_bids_beside_a_list_of_reviewers(way):
    options = {"words": WORDS["words"], "sense": "max", "unlisted": 0}
    found = through(
        way, f"Reviewer,Paper,Bid\n{BIDS}", "Reviewer,Max papers\na,1\nb,2\nc,3", **options
    )
    assert (found.agents, found.capacities.tolist()) == (("a", "b", "c"), [1, 2, 3])


def test_pairs_under_unknown_titles_are_no_grid():
    with pytest.raises(InvalidInputError, match="header with 'agent' and 'job'"):
        through("csv", "who,what,answer\na,1,yes\nb,2,maybe\n", **WORDS)


def test_totals_and_notes_beside_words():
    text, options = f"agent,job,bid\n{BIDS}", WORDS | {"unlisted": 0}
    assert through("csv", text + "Total,4,\n", **options) == through("csv", text, **options)
    sheets = {"Read me": [["Week", "twelve"]], "Answers": typed("Name,x,y\na,yes,maybe\nb,no,yes")}
    assert worth(load("a.xlsx", sheets, **WORDS)) == GRID


def test_ranks_among_other_answers():
    text = "ID,First name,Last name,Email,Notes,Art,Chess\n"
    text += "1,Ann,Lee,a@x.org,Vegan,First,Second\n2,Bob,Lee,b@x.org,,,First\n"
    expected = {"Ann Lee": {"Art": 1, "Chess": 2}, "Bob Lee": {"Chess": 1}}
    assert worth(through("csv", text, capacities=1)) == expected


@WAYS
def test_a_word_with_no_value_is_named(way):
    for text in (f"agent,job,value\n{BIDS}b,y,perhaps\n", "Name,x,y\na,yes,no\nb,no,perhaps\n"):
        with pytest.raises(InvalidInputError, match=r"(line|row) \d, column.*'perhaps'.* no value"):
            through(way, text, **WORDS)
        with pytest.raises(InvalidInputError, match=r"words=.*no value are 'yes', .*'perhaps'"):
            through(way, text, sense="max", weights=1, capacities=1)


@WAYS
def test_ranks_in_a_table_of_pairs(way):
    found = through(way, "Student,Project,Rank\ns,A,1\ns,B,2\nt,A,1\n", capacities=1)
    assert (found.sense, worth(found)) == ("min", {"s": {"A": 1, "B": 2}, "t": {"A": 1}})


@WAYS
def test_an_unlisted_pair_has_its_jobs_weight(way):
    text = "agent,job,cost,weight\na,x,1,2\na,y,1,3\nb,x,5,{}\nc,y,2,3\n"
    found = through(way, text.format(2), capacities=9, unlisted=7)
    assert (found.values.tolist(), found.weights.tolist()) == (
        [[1, 1], [5, 7], [7, 2]],
        [[2, 3]] * 3,
    )
    with pytest.raises(InvalidInputError, match="job 'x' needs one weight"):
        through(way, text.format(4), capacities=9, unlisted=7)


@WAYS
@pytest.mark.parametrize(
    "text",
    [
        "Name,x,y\na,yes,maybe\nb,no,yes\n",
        ",x,y\na,yes,maybe\nb,,yes\n",
        "Timestamp,Email,Name,x,y,Comments\n1/5/2024 9:00:00,p@x.org,a,yes,maybe,no\n"
        "1/5/2024 9:01:00,q@x.org,b,no,yes,\n",
        "Name,When can you come? [x],When can you come? [y],Have you come before?\n"
        "a,yes,maybe,\nb,no,yes,\n",
    ],
)
def test_a_grid_of_words(way, text):
    assert worth(through(way, text, **WORDS)) == GRID


def test_words_with_no_labels():
    assert through("csv", "yes,maybe\nno,yes\n", **WORDS).values[0].tolist() == [2, 1]


@WAYS
@pytest.mark.parametrize("cells", [("1st choice", "2nd choice"), ("First", "Second")])
def test_a_forms_grid_of_ranks(way, cells):
    text = "Name,Rank these [Art],Rank these [Chess]\nAnn,{0},{1}\nBob,,{0}\n".format(*cells)
    expected = {"Ann": {"Art": 1, "Chess": 2}, "Bob": {"Chess": 1}}
    assert worth(through(way, text, capacities=1)) == expected
    assert worth(through(way, text, "club,places\nChess,1\nArt,2")) == expected


@WAYS
def test_a_list_of_agents_shows_that_the_rows_are_jobs(way):
    agents = "project,room,places,group,group capacity\nP2,r,1,g,2\nP1,r,2,g,2\n"
    found = through(way, "Student,P1,P2\ns,1,2\nt,2,1\nu,1,2\n", agents, sense="min")
    assert (found.agents, found.jobs) == (("P1", "P2"), ("s", "t", "u"))
    assert (found.capacities.tolist(), found.limits[0].most) == ([2, 1], {"g": 2})


@pytest.mark.parametrize(
    "jobs",
    [
        ["Email", "Phone calls", "Notes"],
        ["Photo ID", "Count", "Max"],
        ["CPU test", "Disk test", "Size S"],
        ["Priority 1", "Priority 2", "Priority 3"],
        ["The new website - design", "The new website - build", "The new website - test"],
    ],
)
@pytest.mark.parametrize(
    "agents", [["Weight", "b"], ["2024-01-05 09:00:00", "2024-01-06 09:00:00"]]
)
def test_a_plain_matrix_may_have_any_names(jobs, agents):
    rows = [["Date", *jobs], [agents[0], 4, 1, 3], [agents[1], 2, 5, 2]]
    found = load("a.csv", rows, sense="min", weights=1, capacities=4)
    assert found == named(weights=1, agents=agents, jobs=jobs)


@pytest.mark.parametrize("word", ["rank", "Option ", "Priority "])
def test_numbers_that_may_be_ids_are_warned_of(word):
    text, options = f"name,{word}1,{word}2\ns,7,9\nt,9,8\n", {"sense": "min", "weights": 1}
    with pytest.warns(UserWarning, match="if their numbers are the ids of chosen agents"):
        through("csv", text, capacities=1, **options)
    assert through("csv", text, "id,capacity\n7,1\n8,1\n9,1", **options).jobs == ("s", "t")


def test_rows_of_ranks_are_warned_of():
    text = "Student,P1,P2,P3\ns,1,2,3\nt,2,1,3\nu,1,3,2\nv,3,2,1\n"
    with pytest.warns(UserWarning, match="each row ranks the columns"):
        through("csv", text, sense="min", weights=1, capacities=2)


@WAYS
@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("name,slots,x,y,z\nnorth,4,4,1,3\nsouth,4,2,5,2\n", {}),
        ("id,name,x,y,z,Capacity,Notes\n1,north,4,1,3,4,new\n2,south,2,5,2,4,\n", {}),
        ("x,y,z,Van,Room\n4,1,3,north,4\n2,5,2,south,4\n", {"capacity": "Room", "agent": "Van"}),
        ("name,x,y,z,age,seats\nnorth,4,1,3,30,4\nsouth,2,5,2,40,4\n", {"ignore": ["age"]}),
        ("Task,north,south,Remarks\nx,4,2,\ny,1,5,\nz,3,2,\nCapacity,4,4,\n", {"job": "Task"}),
    ],
)
def test_a_matrix_with_capacities_and_remarks(way, text, columns):
    assert through(way, text, sense="min", columns=columns) == named(weights=1)


def test_a_matrix_with_its_own_capacities_or_weights():
    text = "name,x,y,z,capacity,max_jobs\nnorth,4,1,3,4,2\nsouth,2,5,2,4,2\n"
    assert load("a.csv", text, sense="min", weights=save("w.csv", WEIGHTS)) == named(max_jobs=2)
    text = "Task,weight,north,south\nx,2,4,2\ny,3,1,5\nz,2,3,2\n"
    assert load("a.csv", text, sense="min", capacities=4, columns={"job": "Task"}) == named()
    text = "name,x,y,z\nnorth,4,1,3\nsouth,2,5,2\nweight,2,3,2\n"
    assert load("a.csv", text, sense="min", capacities=4) == named()


@WAYS
def test_a_column_of_slots_is_no_job_unless_the_user_says_so(way):
    text, options = (
        "name,slots,x,y\na,2,4,1\nb,1,2,5\n",
        {"sense": "max", "weights": 1, "capacities": 1},
    )
    with pytest.raises(
        InvalidInputError, match="'slots' may hold each row's capacity, or be a job"
    ):
        through(way, text, **options)
    assert through(way, text, **options, columns={"capacity": ""}).jobs == ("slots", "x", "y")


def test_an_unknown_column_is_warned_of():
    with pytest.warns(UserWarning, match="'Age' has no values, and is ignored"):
        assert worth(through("csv", "Name,Age,x,y\na,7,yes,maybe\nb,8,no,yes\n", **WORDS)) == GRID
    with pytest.warns(UserWarning, match="'w' has no values, and is ignored"):
        through("csv", "name,x,y,w\na,4,1,n/a\nb,2,5,n/a\n", sense="min", weights=1, capacities=1)


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_jobs_as_rows_without_labels(name):
    rows, options = [[4, 2], [1, 5], [3, 2]], {"sense": "min", "weights": 1}
    assert load(name, rows, capacities=4, columns={"job": ""}, **options) == tiny(weights=1)
    found = load(name, [["north", "south"], *rows], capacities=4, columns={"job": ""}, **options)
    assert found == tiny(weights=1, agents=["north", "south"])
    with pytest.raises(InvalidInputError, match="if the rows are jobs"):
        load(name, rows, capacities=save("c.csv", "4\n4"), **options)


def test_a_blank_cell_is_unlisted():
    found = through("csv", ",x,y\na,4,\nb,,5\n", sense="min", weights=1, capacities=1, unlisted=9)
    assert found.values.tolist() == [[4, 9], [9, 5]]


def test_among_pairs_a_new_column_acts_only_if_it_is_named():
    rows = [[*HEADER, "quantity", "group", "group_capacity"], *([*x, 2, "g", 7] for x in PAIRS)]
    with pytest.warns(UserWarning, match="'group_capacity' .* looks like a rule"):
        assert load("a.csv", rows) == named()
    columns = {"copies": "quantity", "group": "group", "group_capacity": "group_capacity"}
    limit = Limit("weights", most=7, agent_groups=["g", "g"], name="group_capacity")
    assert load("a.csv", rows, columns=columns) == replicate(named(limits=[limit]), 2, apart=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"words": ["yes"]}, "give a mapping"),
        ({"words": {"yes": "2"}}, r"words\['yes'\] is the text"),
        ({"words": {"yes": 1, "YES": 2}}, "two values"),
        ({"unlisted": float("nan")}, "unlisted is nan"),
        ({"columns": {"agent": ["a", "b"]}}, "title of one column"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InvalidInputError, match=message):
        Instance.from_table({"agent": ["a"], "job": ["x"], "cost": [1]}, 1, **options)
