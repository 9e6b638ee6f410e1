"""People's choices, as forms export them."""

from math import inf

import pandas as pd
import pytest

from gapkopt import Instance, InvalidInputError, Limit
from tests.io.files import WAYS, load, save, through, typed, worth

pytestmark = [pytest.mark.usefixtures("in_tmp"), pytest.mark.filterwarnings("error::UserWarning")]

CLUBS = "club,capacity\nArt,2\nChess,1\nDrama,1\n"
ROWS = "Ann,Art,Chess,Drama\nBob,Chess,Art,\nCem,Art,Drama,Art\n"
FORM = "Name,1st choice,2nd choice,3rd choice\n" + ROWS
RANKS = {
    "Ann": {"Art": 1, "Chess": 2, "Drama": 3},
    "Bob": {"Chess": 1, "Art": 2},
    "Cem": {"Art": 1, "Drama": 2},
}


@WAYS
def test_a_form_and_a_list_of_agents(way):
    values = [[1, 2, 1], [2, 1, inf], [3, inf, 2]]
    labels = {"agents": ["Art", "Chess", "Drama"], "jobs": ["Ann", "Bob", "Cem"]}
    assert through(way, FORM, CLUBS) == Instance(values, 1, [2, 1, 1], sense="min", **labels)


@pytest.mark.parametrize(
    "titles",
    [
        "First choice,Second choice,Third choice",
        "Choice #1,Choice #2,Choice #3",
        "choice1,choice2,choice3",
        "choice_0,choice_1,choice_2",
        "FirstChoice,SecondChoice,ThirdChoice",
        "Preference 1,Preference 2,Preference 3",
        "Pref1,Pref2,Pref3",
        "Choice one,Choice two,Choice three",
        "1st,2nd,3rd",
        "Choice I,Choice II,Choice III",
        "Top choice,2nd choice,3rd choice",
        "Wahl 1,Wahl 2,Wahl 3",
        "1. Wunsch,2. Wunsch,3. Wunsch",
        "Erstwahl,Zweitwahl,Drittwahl",
        "1er choix,2ème choix,3ème choix",
        "Vœu 1,Vœu 2,Vœu 3",
        "Primera opción,Segunda opción,Tercera opción",
        "第1希望,第2希望,第3希望",
        "第一志愿,第二志愿,第三志愿",
        "Pick your top 3 clubs [1st],Pick your top 3 clubs [2nd],Pick your top 3 clubs [3rd]",
        "Clubs for 2025 [Choice 1],Clubs for 2025 [Choice 2],Clubs for 2025 [Choice 3]",
        "4. What is your first choice of club?,5. Your second choice (not the same as your first),"
        "6. If neither works out - which would be your third choice?",
        "1st choice - select 1 club from the list,2nd choice - select 1 club from the list,"
        "3rd choice - select 1 club from the list",
    ],
)
def test_titles_of_choices(titles):
    assert worth(through("csv", f"Name,{titles}\n{ROWS}", CLUBS)) == RANKS
    assert worth(through("csv", f"Name,{titles}\n{ROWS}", capacities=2)) == RANKS


@WAYS
@pytest.mark.parametrize("titles", ["Club 1,Club 2,Club 3", "Option 1,Option 2,Option 3"])
def test_the_list_of_agents_shows_which_columns_are_choices(way, titles):
    assert worth(through(way, f"Name,{titles}\n{ROWS}", CLUBS)) == RANKS


@pytest.mark.parametrize("way", ["csv", "xlsx", "pandas"])
def test_no_header(way):
    assert worth(through(way, ROWS, CLUBS)) == RANKS


@WAYS
@pytest.mark.parametrize(
    "text",
    [
        # Google Forms
        "Timestamp,Email Address,Year,Your full name,Third choice,First choice,"
        "Why is this your first choice?,Second choice,Name of your teacher\n"
        '2024/01/05 9:00:00 AM GMT+1,a@x.org,7,Ann,Drama,Art,"Paint, mostly",Chess,Mr P\n'
        "2024/01/05 9:01:00 AM GMT+1,b@x.org,8,Bob,-,chess ,,ART,Ms Q\n"
        "2024/01/05 9:02:00 AM GMT+1,c@x.org,7,Cem,No preference,Art,Fun,Drama,Mr R\n",
        # Microsoft Forms, not recording names
        "ID,Start time,Completion time,Email,Name,Last modified time,Name2,Rank the clubs\n"
        "1,1/5/24 9:00:00,1/5/24 9:00:30,anonymous,,,Ann,Art;Chess;Drama;\n"
        "2,1/5/24 9:01:00,1/5/24 9:01:30,anonymous,,,Bob,Chess;Art;\n"
        "3,1/5/24 9:02:00,1/5/24 9:02:30,anonymous,,,Cem,Art;Drama;\n",
        # Qualtrics
        "StartDate,Q1,Q2_1,Q2_2,Q2_3\nStart Date,Name,1st choice,2nd choice,3rd choice\n"
        + ",".join(['"{""ImportId"":""QID""}"'] * 5)
        + "".join(f"\n2024-01-05 09:00:00,{row}" for row in ROWS.split()),
        "Clubs 2024,,,\n,,,\n" + FORM + ",,,\nTotal,,,\n",
        "id,Student,choice 1,choice 2,choice 3\n"
        + "".join(f"{k},{row}\n" for k, row in enumerate(ROWS.split())),
        "Class,Kid,1st choice,2nd choice,3rd choice\n"
        + "".join(f"7{'ab'[k % 2]},{row}\n" for k, row in enumerate(ROWS.split())),
        # A form with a section for each year
        "Name,1st choice,2nd choice,3rd choice,1st choice,2nd choice\n"
        "Ann,Art,Chess,Drama,,\nBob,,,,Chess,Art\nCem,,,,Art,Drama\n",
    ],
)
def test_exports(way, text):
    assert worth(through(way, text, CLUBS)) == RANKS


def test_rows_may_end_early_and_cells_hold_semicolons():
    assert worth(through("csv", FORM.replace("Art,\n", "Art\n"), CLUBS)) == RANKS
    assert worth(through("csv", FORM.replace(",", ";"), CLUBS)) == RANKS


@WAYS
def test_first_and_last_names_are_joined(way):
    text = "Last name,First name,Choice 1,Choice 2\nLee,Ann,Art,Chess\nLee,Bob,Chess,Art\n"
    assert through(way, text, CLUBS).jobs == ("Ann Lee", "Bob Lee")


@WAYS
@pytest.mark.parametrize(
    "agents",
    [
        "id,name,places\n7,Art,2\n9,Chess,1\n8,Drama,1",
        "Max students,Title,No.\n2,Art,7\n1,Chess,9\n1,Drama,8",
    ],
)
def test_choices_name_agents_by_any_column(way, agents):
    assert worth(through(way, FORM, agents)) == RANKS
    found = through(way, "name,choice1,choice2\nAnn,9,7\nBob,8,\nCem,7,9\n", agents)
    assert worth(found) == {"Ann": {9: 1, 7: 2}, "Bob": {8: 1}, "Cem": {7: 1, 9: 2}}
    assert found.capacities.tolist() == [2, 1, 1]


@WAYS
def test_numbered_choices_are_never_costs(way):
    text = "name,choice1,choice2\nAnn,9,7\nBob,8,9\n"
    assert through(way, text, sense="min", weights=1, capacities=1).agents == (9, 8, 7)
    as_costs = through(way, text, sense="min", weights=1, capacities=1, columns={"choices": ""})
    assert as_costs.jobs == ("choice1", "choice2")
    with pytest.raises(InvalidInputError, match="minimise"):
        through(way, text, sense="max", capacities=1)


@WAYS
@pytest.mark.parametrize("title", ["Pick two", "Clubs"])
@pytest.mark.parametrize("mark", [", ", ";"])
def test_ticked_boxes(way, title, mark):
    text = f'Name,{title}\nAnn,"Art, Chess"\nBob,"Art, Drama"\nCem,Chess\n'.replace(", ", mark)
    expected = {"Ann": {"Art": 1, "Chess": 1}, "Bob": {"Art": 1, "Drama": 1}, "Cem": {"Chess": 1}}
    assert worth(through(way, text, CLUBS)) == worth(through(way, text, capacities=1)) == expected
    ranked = through(way, text, CLUBS, columns={"ranking": title})
    assert worth(ranked)["Bob"] == {"Art": 1, "Drama": 2}


def test_a_name_may_hold_a_comma():
    text = 'Name,Choice 1,Choice 2\nAnn,"Art, modern",Chess\nBob,"Chess, Art, modern",\n'
    found = through("csv", text, 'club,capacity\n"Art, modern",1\nChess,1')
    assert worth(found) == {
        "Ann": {"Art, modern": 1, "Chess": 2},
        "Bob": {"Art, modern": 1, "Chess": 1},
    }


def test_a_frame_may_hold_lists_and_capacities_be_a_mapping():
    frame = pd.DataFrame({"ranking": [list(x) for x in RANKS.values()]}, index=list(RANKS))
    assert worth(Instance.from_table(frame, {"Art": 2, "Chess": 1, "Drama": 1})) == RANKS


@WAYS
def test_columns_name_the_choices(way):
    text = "Who,Else,Best,Last\nAnn,Chess,Art,Drama\nBob,Art,Chess,\nCem,Drama,Art,\n"
    with pytest.raises(InvalidInputError, match=r"give no order.*columns=\{'choices'"):
        through(way, text, CLUBS)
    assert worth(through(way, text, CLUBS, columns={"choices": ["Best", "Else", "Last"]})) == RANKS
    with pytest.raises(InvalidInputError, match="no table has the column 'Bets'"):
        through(way, text, CLUBS, columns={"choices": ["Bets", "Else"]})


@WAYS
def test_unlisted_agents_get_a_rank(way):
    found = through(way, FORM + "Dee,,,\n", CLUBS, unlisted=9)
    assert found.values.T.tolist() == [[1, 2, 3], [2, 1, 9], [1, 9, 2], [9, 9, 9]]


@WAYS
@pytest.mark.parametrize(
    ("group", "limit"),
    [("group", "group_capacity"), ("Teacher", "Teacher capacity"), ("Room", "Max per room")],
)
def test_groups_of_agents(way, group, limit):
    found = through(way, FORM, f"club,{limit},{group},capacity\nArt,2,P,2\nChess,,P,1\nDrama,,Q,1")
    quota = Limit("weights", most={"P": 2}, agent_groups=list("PPQ"), name=limit)
    assert found == through(way, FORM, CLUBS).replace(limits=[quota])


@WAYS
def test_further_columns_of_both_lists(way):
    text = "Name,Choice 1,Choice 2,Weight,Apart\nAnn,Art,Chess,2,x\nBob,Chess,Art,1,x\n"
    found = through(way, text, "club,min,max,opening cost\nArt,2,3,0\nChess,1,2,5")
    assert (found.weights[0].tolist(), list(found.apart)) == ([2, 1], [("Ann", "Bob")])
    limits = found.min_loads, found.capacities, found.opening_costs
    assert [x.tolist() for x in limits] == [[2, 1], [3, 2], [0, 5]]


@WAYS
@pytest.mark.parametrize(
    ("text", "agents", "message"),
    [
        (FORM + "bob,Art,,\n", CLUBS, r"(5|row 3), column 'Name': 'bob' is there twice, also on"),
        (
            FORM + "Dee,Ches,Art,\n",
            CLUBS,
            r"(5|row 3), column '1st.*'Ches' names no.*'Chess' meant",
        ),
        (FORM + 'Dee,"Art, Golf",,\n', CLUBS, "'Golf' names no agent"),
        (FORM + "Dee,,,\n", CLUBS, r"(5|row 3): 'Dee' made no choice"),
        (FORM.split("\n")[0], None, "has a header, but no rows"),
        (ROWS, None, "add a header"),
        (FORM + ",Art,Chess,\n", CLUBS, "the row has no job"),
        (FORM, CLUBS + "Art,5\n", "'Art' is there twice"),
        (FORM, "club,capacity\nArt,2\nChess,\nDrama,1", "'Chess' has no capacity"),
        (FORM, "club,boys,girls\nArt,2,1\nChess,1,1\nDrama,1,1", "any of 'boys', 'girls' may be"),
        (FORM, "club,capacity,group,group_capacity\nArt,2,P,2\nChess,1,P,3\nDrama,1,,", "'P' has"),
        ("Name,AM choice 1,PM choice 1\nAnn,Art,Chess\n", CLUBS, "both hold choice 1"),
        (
            "Name,P1,P2\nAnn,1,2\nBob,2,1\n",
            "id,capacity\n1,1\n2,1",
            "ids of chosen agents, or ranks",
        ),
    ],
)
def test_faults_are_named(way, text, agents, message):
    with pytest.raises(InvalidInputError, match=message):
        through(way, text, agents)


def test_a_forms_own_id_does_not_tell_people_apart():
    rows = ["1,1/5/24 9:00:00,a@x.org,Ann,Art", "2,1/5/24 9:01:00,b@x.org,Bob,Art"]
    text = "\n".join(["ID,Start time,Email,Name,First choice", *rows, "3,1/5/24 9:02:00,{},Art"])
    with pytest.raises(InvalidInputError, match=r"line 4.*'Ann' is there twice, also on line 2"):
        through("csv", text.format("a@x.org,Ann"), CLUBS)
    with pytest.warns(UserWarning, match="'Ann' is there twice.*go by the column 'Email'"):
        assert through("csv", text.format("c@x.org,Ann"), CLUBS).jobs[2] == "c@x.org"
    with pytest.warns(UserWarning, match=r"line 4.*'a@x\.org' is there twice"):
        assert through("csv", text.format("a@x.org,Annie"), CLUBS).jobs[2] == "Annie"


@pytest.mark.parametrize(
    ("text", "agents", "message"),
    [
        (FORM, None, "nothing gives the agents' capacities"),
        (FORM, "club,teacher\nArt,P\nChess,P\nDrama,Q", "each agent takes one job"),
        (FORM, "club,fee\nArt,20\nChess,5\nDrama,9", "'fee' of b.csv is read as the capacity"),
        (FORM.replace("3rd choice", "Least favourite"), CLUBS, "names agents, but is ignored"),
    ],
)
def test_doubts(text, agents, message):
    with pytest.warns(UserWarning, match=message):
        through("csv", text, agents)


def test_sheets_in_any_order_beside_notes():
    sheets = {"Read me": [["Answers of week 12"]], "Clubs": typed(CLUBS), "Form": typed(FORM)}
    assert worth(load("a.xlsx", sheets)) == RANKS
    assert worth(load("a.csv", FORM, capacities=save("b.xlsx", typed(CLUBS)))) == RANKS
    with pytest.raises(InvalidInputError, match="each hold choices"):
        load("a.xlsx", sheets | {"Copy": typed(FORM)})
