"""Small files as people make them."""

import csv
import io
import json
import re
from math import inf
from pathlib import Path

import openpyxl
import pandas as pd
import polars as pl
import pytest

from gapkopt import Instance, Limit, read
from tests.support import named

HEADER = ["agent", "job", "cost", "weight", "capacity"]
PAIRS = [
    ["north", "x", 4, 2, 4],
    ["north", "y", 1, 3, 4],
    ["north", "z", 3, 2, 4],
    ["south", "x", 2, 2, 4],
    ["south", "y", 5, 3, 4],
    ["south", "z", 2, 2, 4],
]
COSTS = [[None, "x", "y", "z"], ["north", 4, 1, 3], ["south", 2, 5, 2]]
WEIGHTS = [[None, "x", "y", "z"], ["north", 2, 3, 2], ["south", 2, 3, 2]]
CAPACITIES = [["agent", "capacity"], ["north", 4], ["south", 4]]
MATRICES = {"Costs": COSTS, "Weights": WEIGHTS, "Capacities": CAPACITIES}
"""Each of these holds `tests.support.named()`."""


def save(name, content, *, merged=(), hidden=()):
    """Write text, rows or a mapping of sheets. `merged` has ranges such as "Costs!B2:C2"."""
    if str(name).endswith(".xlsx"):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in (content if isinstance(content, dict) else {"Sheet1": content}).items():
            sheet = book.create_sheet(title)
            sheet.sheet_state = "hidden" if title in hidden else "visible"
            for row in rows:
                sheet.append(row)
        for title, area in (reference.split("!") for reference in merged):
            book[title].merge_cells(area)
        book.active = next(sheet for sheet in book if sheet.title not in hidden)
        book.save(name)
        return name
    if not isinstance(content, str):
        content = "\n".join(",".join("" if x is None else str(x) for x in row) for row in content)
    Path(name).write_text(content, "utf-8")
    return name


def load(name, content, *, merged=(), hidden=(), **options):
    return read(save(name, content, merged=merged, hidden=hidden), **options)


def with_columns(**changes):
    """Return an instance with every feature that a table has a column for."""
    features = {
        "weights": [[[2, 3, 2]], [[0.5, 1, 1]]],
        "capacities": [[4, 4], [2, inf]],
        "resources": ["cpu", "ram"],
        "allowed": [[1, 1, 0], [1, 1, 1]],
        "unassigned": [None, 9, None],
        "min_loads": [[1, 0], [0, 0]],
        "min_jobs": 1,
        "max_jobs": [2, inf],
        "opening_costs": [10, 0],
        "overload_costs": [[1.5, None], [None, 2]],
        "together": [["x", "z"]],
        "apart": [["z", "y"], ["x", "y"]],
    }
    return named(**(features | changes))


def with_everything():
    """Return an instance with every feature."""
    limits = [
        Limit({"x": 1, "y": 1}, least=1, most=[2, inf], per_agent=True, name="=seniors"),
        Limit({("south", "x"): 2.5, ("north", "y"): 1}, most=3),
    ]
    return with_columns(max_agents=1, peak_cost=[2, 0], limits=limits)


def typed(text):
    """Return CSV text as rows, with numbers as a spreadsheet would have them."""

    def cell(text):
        return json.loads(text) if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", text) else text or None

    return [list(map(cell, row)) for row in csv.reader(io.StringIO(text))]


def through(way, text, second=None, **options):
    """Read a CSV text, and any list of agents, as files, as one workbook, or as frames."""
    if way == "xlsx":
        sheets = {"Sheet1": typed(text)} | ({"Sheet2": typed(second)} if second else {})
        return load("a.xlsx", sheets, **options)
    if way == "csv":
        return load(
            "a.csv", text, **options | ({"capacities": save("b.csv", second)} if second else {})
        )
    frame = {"pandas": pd.read_csv, "polars": pl.read_csv}[way]
    agents = frame(save("b.csv", second)) if second else options.pop("capacities", None)
    options["weight"] = options.pop("weights", None)
    return Instance.from_table(frame(save("a.csv", text)), agents, **options)


WAYS = pytest.mark.parametrize("way", ["csv", "xlsx", "pandas", "polars"])


def worth(instance):
    """Return each job's value at each of its agents, by label."""
    pairs, found = instance.pairs, {job: {} for job in instance.jobs}
    for i, j, value in zip(pairs.agent, pairs.job, pairs.values.tolist(), strict=True):
        found[instance.jobs[j]][instance.agents[i]] = value
    return found
