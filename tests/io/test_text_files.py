import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gapkopt import Instance, InvalidInputError, read, read_all, read_solution, write
from tests.support import named, tiny

TEXT = "2 3\n4 1 3\n2 5 2\n2 3 2\n2 3 2\n4 4\n"
CSV = "agent,job,cost,weight,capacity\nZoë,007,1234.5,2,4\nZoë,NA,1,3,4\nAl,007,2,2.25,5\n"
CLEAN = Instance.from_pairs(
    [0, 0, 1],
    [0, 1, 0],
    [1234.5, 1, 2],
    [2, 3, 2.25],
    [4, 5],
    sense="min",
    agents=["Zoë", "Al"],
    jobs=["007", "NA"],
)
JSON = json.dumps(
    {"sense": "min", "values": [[4, 1, 3], [2, 5, 2]], "weights": [2, 3, 2], "capacities": [4, 4]}
)
EUROPEAN = CSV.replace(",", ";").replace(".", ",")

SAVED_AS = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows code page": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "Ctrl-Z": lambda text: text.encode() + b"\x1a",
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")

    def load(name, content, reader=read, **options):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return reader(folder / name, **options)

    return load


@pytest.mark.parametrize("way", SAVED_AS)
def test_however_a_file_is_saved(load, way):
    assert load("a.csv", SAVED_AS[way](CSV)) == CLEAN
    assert load("a.txt", SAVED_AS[way](TEXT), sense="min") == tiny()
    assert load("a.json", SAVED_AS[way](JSON)) == tiny()


@pytest.mark.parametrize(
    "text",
    [
        EUROPEAN,
        EUROPEAN.replace("1234", "1.234"),
        EUROPEAN.replace("1234", "1\u00a0234"),
        "sep=;\n" + EUROPEAN,
        CSV.replace("1234.5", '"1,234.5"'),
        CSV.replace(",", "\t"),
        CSV.replace(",", " , "),
        CSV.replace("agent,job,cost", " Agent ,JOB,Costs"),
        "Plan for week 12, draft\n\n" + CSV + ",,,,\n",
        CSV.replace("\n", ",\n"),
        CSV.replace("1,3,4", "1,3,"),
    ],
)
def test_ordinary_tables(load, text):
    assert load("a.CSV", text) == CLEAN


def test_capacities_in_a_second_file_and_own_names(in_tmp):
    (in_tmp / "a.csv").write_text("Driver,job,profit,cpu,ram\na,x,1,2,3\n")
    (in_tmp / "b.csv").write_text("Driver;ram;cpu\na;7,5;6\nb;1;1\n")
    instance = read("a.csv", capacities="b.csv", columns={"agent": "Driver"})
    assert (instance.sense, instance.resources) == ("max", ("cpu", "ram"))
    assert instance.capacities.tolist() == [[6, 1], [7.5, 1]]


def test_an_ambiguous_file_reads_once_it_is_explained(load):
    russian = CSV.replace("Zoë", "Зоя").encode("cp1251")
    assert load("a.csv", russian, encoding="cp1251").agents == ("Зоя", "Al")
    text = "agent;job;cost;weight;capacity\na;x;1.234;1;1\n"
    assert load("a.csv", text, decimal=",").values.tolist() == [[1234]]


def test_several_instances_and_decimals(load):
    text = "2\n" + TEXT + TEXT.replace("4 4", "4.5 4").replace("\n", " ")
    assert load("gap1", text, read_all, sense="min") == [tiny(), tiny(capacities=[4.5, 4])]
    assert load("gap1", text, sense="min", index=0) == tiny()
    with pytest.raises(InvalidInputError, match="holds 2 instances"):
        load("gap1", text, sense="min")


def test_the_sense_is_never_guessed(load):
    with pytest.raises(InvalidInputError, match="give sense"):
        load("a.txt", TEXT)
    with pytest.raises(InvalidInputError, match="says to minimise"):
        load("a.csv", CSV, sense="max")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.txt", TEXT[:-3], "line 1: .* truncated"),
        ("a.txt", TEXT + "7\n", "line 7: 1 surplus"),
        ("a.txt", TEXT.replace("5", "five"), "line 3: 'five' is not a number"),
        ("a.txt", "99999999 99999999\n1 2 3", "line 1: .* only 3 follow"),
        ("a.txt", "", "no lines of numbers"),
        ("a.csv", CSV[:-8], "line 4: .* cut short"),
        ("a.csv", CSV.replace("1234.5", "1,234.5"), "line 2: .* too long"),
        ("a.csv", CSV.replace("NA", "007"), "line 3: this repeats the pair of line 2"),
        ("a.csv", CSV.replace("1,3,4", "1,3,6"), "line 3: agent 'Zoë' has the capacity 6"),
        ("a.csv", CSV.replace("1,3,4", ",3,4"), "line 3, column 'cost': the cell is empty"),
        ("a.csv", CSV.replace("Al", '"Al'), "line 4: broken quoting"),
        ("a.csv", CSV.replace("Zoë", "Зоя").encode("cp1251"), "line 2: .* give its encoding"),
        (
            "a.csv",
            "agent;job;cost;weight;capacity\na;x;1.234;1;1",
            "line 2, .* decimals or thousands",
        ),
        ("a.json", JSON[:-5], "line 1: broken JSON"),
        pytest.param("a.json", "[" * 100_000, "nests more than", id="deep"),
        ("a.json", JSON.replace("{", '{"version": 4,'), "upgrade gapkopt"),
        ("a.json", JSON.replace("{", '{"max_job": 2,'), "unknown key 'max_job'"),
        ("a.xlsx", CSV, "not a readable xlsx"),
    ],
)
def test_errors_name_the_file_the_line_and_the_cause(load, name, content, message):
    with pytest.raises(InvalidInputError, match=f"{name}: .*{message}"):
        load(name, content, sense="min")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("x,north\ny,south", "lacks job 'z'"),
        ("x,north\nx,south", "line 3: job 'x' is listed twice"),
        ("x,east", "line 2: the instance has no agent 'east'"),
    ],
)
def test_bad_solutions_are_named(load, rows, message):
    with pytest.raises(InvalidInputError, match=message):
        load("plan.csv", "job,agent\n" + rows, read_solution, instance=named())


def test_a_solution_may_spell_accents_either_way(load):
    instance = Instance([1], [1], [1], sense="min", agents=["Zoe\u0308"], jobs=["Caf\u00e9"])
    assert load(
        "plan.csv", "job,agent\nCafe\u0301,Zo\u00eb\n", read_solution, instance=instance
    ).feasible


JUNK = st.binary(max_size=4) | st.sampled_from(
    [
        *b'" , ; [ ] { } - . : 0 9e999 1e308 nan inf null true "" [] {} [[]] \0 \xff'.split(),
        b"\n",
        b"",
    ]
)
EDITS = st.lists(st.tuples(st.integers(0, 999), st.integers(0, 6), JUNK), min_size=1, max_size=3)
PLAN = '{"assignment": [{"job": 0, "agent": 1}, {"job": 1, "agent": 0}, {"job": 2, "agent": null}]}'


def damaged(text, edits):
    data = text.encode()
    for place, length, junk in edits:
        place %= len(data) + 1
        data = data[:place] + junk + data[place + length :]
    return data


@pytest.mark.parametrize(
    ("name", "text"), [("a.txt", TEXT), ("a.csv", CSV), ("a.csv", EUROPEAN), ("a.json", JSON)]
)
@given(edits=EDITS)
def test_damaged_instances_raise_only_our_error(load, name, text, edits):
    with suppress(InvalidInputError):
        assert isinstance(load(name, damaged(text, edits), sense="min"), Instance)


@pytest.mark.parametrize(
    ("name", "text"), [("a.json", PLAN), ("a.csv", "job,agent\n0,1\n1,0\n2,\n")]
)
@given(edits=EDITS)
def test_damaged_solutions_raise_only_our_error(load, name, text, edits):
    with suppress(InvalidInputError):
        assert load(name, damaged(text, edits), read_solution, instance=tiny()).instance == tiny()


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=2),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=6,
)
KEYS = "sense agents jobs resources capacities unassigned min_loads min_jobs max_jobs candidates"


@given(st.sampled_from([*KEYS.split(), "pairs", "agent", "job", "values", "weights"]), ANYTHING)
def test_json_of_any_type_raises_only_our_error(load, tmp_path_factory, key, item):
    file = tmp_path_factory.getbasetemp() / "whole.json"
    write(tiny(), file)
    content = json.loads(file.read_text())
    (content["pairs"] if key in content["pairs"] else content)[key] = item
    with suppress(InvalidInputError):
        assert isinstance(load("a.json", json.dumps(content)), Instance)
