"""Damaged files, and writes that fail half way."""

import io
import json
import random
import re
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest

from gapkopt import (
    Assignment,
    Instance,
    InvalidInputError,
    read,
    read_solution,
    write,
    write_solution,
)
from gapkopt.model.instance import UNUSED
from tests.io.files import CAPACITIES, COSTS, MATRICES, WEIGHTS, save, with_columns, with_everything
from tests.support import named, python, tiny

pytestmark = [pytest.mark.usefixtures("in_tmp"), pytest.mark.filterwarnings("ignore::UserWarning")]

JUNK = [
    *b'" , ; | [ ] { } ( ) < > - . : 0 1 -1 1,5 9e999 1e308 nan inf null true "" [] {}'.split(),
    *b"$ = ' #N/A Total agent job weight capacity 9223372036854775807 A1:XFD9 \0 \xff".split(),
    *(b"", b"", b"\n", b"\t", b" ", "\uff11€".encode()),
]


def damage_bytes(data, rng):
    for _ in range(rng.randint(1, 3)):
        parts = re.split(rb"([\w.]+)", data)
        place, kind = rng.randrange(len(data) + 1), rng.random()
        if kind < 0.5 and len(parts) > 1:
            parts[rng.randrange(1, len(parts), 2)] = rng.choice(JUNK)
            data = b"".join(parts)
        elif kind < 0.9:
            junk = rng.choice([*JUNK, rng.randbytes(2), data[rng.randint(0, place) : place]])
            data = data[:place] + junk + data[place + rng.randint(0, 6) :]
        else:
            data = data[:place]
    return data


def damage_workbook(data, rng):
    """Damage the archive, a part of it, or, to get past the XML parser, some cells."""
    kind, stream = rng.random(), io.BytesIO()
    if kind < 0.1:
        return damage_bytes(data, rng)

    def cell(match):
        junk = rng.choice(JUNK).decode(errors="ignore").strip("<>\0")
        forms = ["/>", "><v>-2.5</v></c>", "><f>A1</f></c>", ' t="e"><v>#REF!</v></c>']
        form = rng.choice(forms + [f' t="str"><v>{junk}</v></c>'] * 4)
        return match[1] + form.encode() if rng.random() < 0.1 else match[0]

    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(stream, "w") as new:
        victim = rng.choice([name for name in old.namelist() if kind < 0.3 or "/sheet" in name])
        for name in old.namelist():
            part = old.read(name)
            if name == victim and kind < 0.4:
                part = damage_bytes(part, rng)
            elif name == victim:
                part = re.sub(rb'(<c r="\w+")[^>/]*>.*?</c>', cell, part)
            new.writestr(name, part)
    return stream.getvalue()


def damaged(name, seeds=range(150)):
    """Damage a file anew for each seed, which a failure then shows."""
    data, is_workbook = Path(name).read_bytes(), name.endswith(".xlsx")
    for seed in seeds[:: 4 if is_workbook else 1]:
        print("seed", seed)
        rng = random.Random(f"{name} {seed}")
        Path(name).write_bytes((damage_workbook if is_workbook else damage_bytes)(data, rng))
        yield seed


@pytest.mark.parametrize("name", ["a.json", "a.csv", "a.tsv", "a.xlsx", "a.txt"])
def test_a_damaged_instance_raises_only_our_error(name):
    write(tiny() if name == "a.txt" else named(unassigned=9, min_loads=1, max_jobs=2), name)
    for _ in damaged(name):
        with suppress(InvalidInputError):
            assert isinstance(read(name, sense="min"), Instance)


@pytest.mark.parametrize("name", ["a.json", "a.csv", "a.xlsx"])
def test_damaged_costs_and_rules_raise_only_our_error(name):
    write(with_everything() if name == "a.json" else with_columns(), name)
    for _ in damaged(name, range(300)):
        with suppress(InvalidInputError):
            assert isinstance(read(name), Instance)


def test_any_json_in_the_place_of_a_cost_or_rule_raises_only_our_error():
    write(with_everything(), "a.json")
    content = json.loads(Path("a.json").read_text())
    junk = [None, True, -1, 0.5, 10**400, float("nan"), "x", [], {}, [None], [[]], [{}], [[{}]]]
    junk += [[1, [2]], [[1, 2], [3, 4]], {"x": None}, {"north": {"x": "y"}}, [["x", None]]]
    places = [(content, key) for key in UNUSED if key in content]
    for limit in content["limits"]:
        places += [(holder, key) for holder in (limit, limit["weights"]) for key in holder]
    for holder, key in places:
        sound = holder[key]
        for holder[key] in junk:
            with suppress(InvalidInputError):
                assert isinstance(read(save("a.json", json.dumps(content))), Instance)
        holder[key] = sound


@pytest.mark.parametrize("name", ["w.csv", "c.csv"])
def test_damaged_costs_and_groups_in_second_files_raise_only_our_error(name):
    save("w.csv", "job,weight,together,apart\nx,2,a,b;c\ny,3,,b\nz,2,a,c")
    save("c.csv", "agent,capacity,opening_cost,overload_cost\nnorth,4,1,2\nsouth,4,0,")
    mains = save("m.csv", COSTS), save("long.csv", "agent,job,cost\nnorth,x,4\nsouth,y,2")
    for seed in damaged(name):
        with suppress(InvalidInputError):
            found = read(mains[seed % 2], sense="min", weights="w.csv", capacities="c.csv")
            assert isinstance(found, Instance)


@pytest.mark.parametrize("name", ["a.json", "a.csv", "a.tsv", "a.xlsx"])
def test_a_damaged_solution_raises_only_our_error(name):
    write_solution(Assignment(named(), [1, 0, -1]), name)
    for _ in damaged(name):
        with suppress(InvalidInputError):
            assert isinstance(read_solution(name, named()), Assignment)


def test_damaged_sheets_raise_only_our_error():
    for _ in damaged(save("a.xlsx", MATRICES, merged=["Costs!B2:C2"])):
        with suppress(InvalidInputError):
            assert isinstance(read("a.xlsx"), Instance)


@pytest.mark.parametrize("name", ["m.csv", "bare.csv", "w.csv", "c.csv", "long.csv", "jobs.csv"])
def test_damaged_matrices_and_second_files_raise_only_our_error(name):
    save("m.csv", [*COSTS, ["Total", 6, 6, 5]])
    save("bare.csv", "4;1,5;3\n2;;2")
    save("long.csv", "agent,job,Cost ($)\n,,$\nnorth,x,$4\nsouth,y,$2\nTotal,,$6")
    files = {"weights": save("w.csv", WEIGHTS), "capacities": save("c.csv", CAPACITIES)}
    by_job = files | {"weights": save("jobs.csv", "job,weight\nx,2\ny,3\nz,2")}
    numbers = {"weights": 1, "capacities": 1}
    ways = [(main, given) for main in ("m.csv", "bare.csv") for given in (files, by_job, numbers)]
    ways += [("long.csv", by_job), ("long.csv", numbers)]
    ways = [(main, given) for main, given in ways if name in (main, *given.values())]
    for seed in damaged(name):
        main, given = ways[seed % len(ways)]
        with suppress(InvalidInputError):
            assert isinstance(read(main, sense="min", **given), Instance)


WORDS = {"words": {"yes": 2, "no": None}, "unlisted": 0, "sense": "max"}
LAYOUTS = [
    ("Time,Name,Choice 1,Choice 2\n9:00,s,A,B\n9:01,t,B,", "id,max,g,g max\nA,1,p,2\nB,1,p,2", {}),
    ('Name,Pick two\ns,"A, B"\nt,"B, C"', "id,name,seats\n1,A,1\n2,B,1\n3,C,1", {}),
    ("id,X,Y,value,count\n0,2,1,5,3\n1,1,1,4,2", "id,X,Y,cost,count\n0,6,3,2,2", {}),
    ("Reviewer,Paper,Bid\na,1,yes\nb,2,no", "Reviewer,Max papers\na,1\nb,2", WORDS),
    (
        "Email,Name,Q [A],Q [B],Notes\ns@x,s,yes,no,\nt@x,t,,yes,hi",
        "id,room,max\nA,r,1\nB,r,1",
        WORDS,
    ),
]


@pytest.mark.parametrize("name", ["a.csv", "b.csv"])
@pytest.mark.parametrize(("jobs", "agents", "options"), LAYOUTS)
def test_damaged_lists_raise_only_our_error(name, jobs, agents, options):
    instance = read(save("a.csv", jobs), capacities=save("b.csv", agents), **options)
    plan = Assignment(instance, [0] * len(instance.jobs))
    for _ in damaged(name, range(40)):
        with suppress(InvalidInputError):
            assert isinstance(read("a.csv", capacities="b.csv", **options), Instance)
        with suppress(InvalidInputError):
            write_solution(plan, "plan.csv", table="a.csv")
            assert isinstance(read_solution("plan.csv", instance), Assignment)


LIMITED = """
import os, resource, sys
import numpy as np
import gapkopt

instance = gapkopt.generate("C", 5, 400)
plan = gapkopt.Assignment(instance, np.zeros(400, int))
sys.unraisablehook = lambda event: print("noise", event.exc_value)
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
for name in sorted(os.listdir()):
    try:
        gapkopt.write_solution(plan, name) if "plan" in name else gapkopt.write(instance, name)
    except OSError:
        print("refused")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_write_that_fails_half_way_keeps_the_old_file(in_tmp):
    names = [f"a.{kind}" for kind in ("mps", "lp", "json", "csv", "tsv", "xlsx", "txt")]
    names += [f"plan.{kind}" for kind in ("json", "csv", "xlsx")]
    for name in names:
        Path(name).write_text("old")
    assert python(f"import os; os.chdir({str(in_tmp)!r})\n{LIMITED}") == "refused\n" * len(names)
    assert {file.name: file.read_text() for file in in_tmp.iterdir()} == dict.fromkeys(names, "old")
