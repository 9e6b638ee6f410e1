"""Tables as people keep them, each read with only the options that its meaning needs."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from benchmarks import ours
from benchmarks.cases import single_file
from benchmarks.records import Solver
from benchmarks.report import Tables, table, with_notes
from benchmarks.runner import Runner
from benchmarks.worker import CallFailedError


class Reading(NamedTuple):
    """A table's optimum, its options for `read`, and how many agents each job needs."""

    right: float
    options: Mapping[str, Any]
    copies: int = 1


BIDS = {"yes": 2, "maybe": 1, "conflict": None}
SLOTS = {"good": 1, "possible": 5, "no": 100}

READINGS = {
    "numbered_choices": Reading(9, {"capacities": "activities.csv"}),
    "form": Reading(9, {"capacities": "projects.csv"}),
    "ticked_boxes": Reading(4, {"capacities": 2}),
    "pieces": Reading(20_400, {"capacities": "stock.csv"}),
    "pods": Reading(2, {"capacities": "hosts.csv"}),
    "bids": Reading(8, {"sense": "max", "words": BIDS, "unlisted": 0, "capacities": 2}, 2),
    "availability": Reading(7, {"sense": "min", "words": SLOTS, "weights": 1, "capacities": 1}),
    "rank_grid": Reading(
        5, {"sense": "min", "columns": {"job": "Student"}, "weights": 1, "capacities": 2}
    ),
    "extra_column": Reading(6, {"sense": "max", "weights": 1, "columns": {"capacity": "slots"}}),
}


def optimum(name: str) -> float | None:
    """Read and solve a table."""
    gapkopt, (_, options, copies) = ours.library(), READINGS[name]
    if isinstance(second := options.get("capacities"), str):
        options = {**options, "capacities": single_file(f"tables/{second}")}
    instance = gapkopt.read(single_file(f"tables/{name}.csv"), **options)
    found: float | None = gapkopt.solve(
        gapkopt.replicate(instance, copies) if copies > 1 else instance
    ).objective
    return found


def suite(runner: Runner) -> Tables:
    """Count the tables that get their right value."""
    names, rows, notes = runner.chosen(READINGS), [], []
    single_file("tables")  # This ends the run if the folder is missing.
    for solver in runner.line_up([Solver()]):
        misses = []
        for name in names:
            try:
                found = runner.worker(solver).call(optimum, name)
            except CallFailedError as error:
                found = error
            if found != READINGS[name].right:
                misses.append(f"**Wrong** on {name}: {solver.label} gives {found}.")
        rows.append(["tables", solver.label, len(names), len(misses)])
        notes += misses
    return {"tables": with_notes(table(["Problem", "Solver", "Cases", "Wrong"], rows), notes)}
