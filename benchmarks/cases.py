"""The public instances: the classic sets, the related sets, and single cases from users."""

import csv
import json
import os
from functools import cache
from pathlib import Path
from typing import Any, Literal

import attrs
import numpy as np

from benchmarks.copies import listed
from benchmarks.problem import Case
from benchmarks.sums import Array, SumGoal, SumLimit

PACKINGS = {"cut_list": 10_720_520, "long_cut_list": 87_570_000, "offcuts": 152_900, "pods": 642}
"""The single packings, each with its best known value."""


def data_folder() -> Path:
    """Return the folder of public instances."""
    if "GAPKOPT_DATA" not in os.environ:
        raise SystemExit("Set GAPKOPT_DATA to the folder of public instances.")
    return Path(os.environ["GAPKOPT_DATA"])


def _existing(file: Path) -> Path:
    if not file.exists():
        raise SystemExit(f"{file} is missing: docs/benchmark-details.md tells what it holds.")
    return file


def _arrays(file: Path) -> dict[str, Any]:
    with np.load(_existing(file)) as arrays:
        return dict(arrays)


def single_file(name: str) -> Path:
    """Return a file of the folder `cases`, which stands beside that of the instances."""
    return _existing(data_folder().resolve().parent / "cases" / name)


def _single(name: str) -> dict[str, Any]:
    file = single_file(name)
    return _arrays(file) if file.suffix == ".npz" else dict(json.loads(file.read_text()))


@cache
def listing(folder: str = "") -> dict[str, dict[str, str]]:
    """Return the rows of a best_known.csv by instance name; by default of the classic sets."""
    with _existing(data_folder() / folder / "best_known.csv").open(newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def names(group: str) -> list[str]:
    """Return the names in a group of classic instances."""

    def belongs(row: dict[str, str]) -> bool:
        small = row["sense"] == "max"
        return {
            "all": True,
            "small": small,
            "paper": bool(row["paper"]),
            "easy": not small and row["name"][0] in "ab",
            "hard": not small and row["name"][0] in "cde",
            "open": row["best_known"] != row["best_bound"],
        }[group]

    return [name for name, row in listing().items() if belongs(row)]


def gap_percent(name: str, objective: float) -> float:
    """Return the shortfall from a classic instance's listed value; a better value counts as 0."""
    row = listing()[name]
    best = float(row["best_known"])
    short = objective - best if row["sense"] == "min" else best - objective
    return 100 * max(short, 0.0) / best


def from_arguments(name: str, sense: str, **given: Any) -> Case:
    """Return the case that some arguments of `Instance` describe."""
    upper = np.atleast_2d(given.pop("capacities"))
    values, weights = np.atleast_2d(given.pop("values")), np.asarray(given.pop("weights"))
    weights = weights.reshape((1,) * (3 - weights.ndim) + weights.shape)
    (r, m), n = upper.shape, max(values.shape[1], weights.shape[2])
    shapes = {"unassigned": n, "opening_costs": m, "peak_cost": r}
    fields: dict[str, Any] = {k: np.full(shapes[k], given.pop(k)) for k in shapes.keys() & given}
    if "apart" in given:
        fields["apart"] = given.pop("apart").astype(np.int64)
    if "max_agents" in given:
        fields["max_agents"] = int(given.pop("max_agents"))
    if "min_jobs" in given:
        fields["job_limits"] = np.full(m, given.pop("min_jobs")), n
    if given:
        raise ValueError(f"{name}: cannot read {sorted(given)}")

    def for_all_jobs(numbers: Array) -> Array:
        return np.full((*numbers.shape[:-1], n), numbers, np.result_type(numbers, np.int64))

    best: Literal["min", "max"] = "min" if sense == "min" else "max"
    return Case(name, best, for_all_jobs(values), for_all_jobs(weights), upper, **fields)


def public(name: str) -> Case:
    """Load a classic instance."""
    row = listing()[name]
    numbers = np.array((data_folder() / row["file"]).read_text().split(), dtype=np.int64)
    m, n = int(row["agents"]), int(row["jobs"])
    size = 2 + 2 * m * n + m
    # The instances of one file have one size; a file of several starts with their number.
    start = len(numbers) % size + int(row["index"]) * size + 2
    values, weights, upper = np.split(numbers[start : start + size - 2], [m * n, 2 * m * n])
    given = {"values": values.reshape(m, n), "weights": weights.reshape(m, n), "capacities": upper}
    return attrs.evolve(from_arguments(name, row["sense"], **given), known=[int(row["best_known"])])


def related(folder: str, name: str) -> Case:
    """Load an instance of a related set."""
    row, given = listing(folder)[name], _arrays(data_folder() / folder / f"{name}.npz")
    fields: dict[str, Any] = {"known": [float(row["best_known"])]}
    if "points" in given:
        points = given.pop("points").astype(float)
        distances = np.linalg.norm(points[:, None] - points, axis=2)
        given["values"] = distances.astype(np.int64) if given.pop("floor") else distances
        fields["decimals"] = 2
    if folder == "centres":
        distances, given["values"] = given["values"].astype(np.int64), 0
        fields["goals"] = (SumGoal(distances, minimize="largest", per_job=True),)
    return attrs.evolve(from_arguments(name, row["sense"], **given), **fields)


def _projects(name: str, rank: Array, supervisor_of: Array, quotas: Array) -> Case:
    """One student a project, within the supervisors' quotas. A rank of 0 is not acceptable."""
    most = quotas[np.unique(supervisor_of[supervisor_of >= 0])].astype(np.int64)
    quota = SumLimit(1, most=most, agent_groups=supervisor_of.astype(np.int64))
    case = from_arguments(name, "min", values=rank, weights=1, capacities=np.ones(len(rank), int))
    return attrs.evolve(case, allowed=rank > 0, limits=(quota,))


def students(name: str, aim: str) -> Case:
    """Load project choices, for the "least rank sum", the "greedy" or the "generous" profile."""
    row, given = listing("students")[name], _arrays(data_folder() / "students" / f"{name}.npz")
    rank = given["rank"]
    case = _projects(f"{name}, {aim}", rank, given["supervisor_of"], given["supervisor_capacity"])
    if aim == "least rank sum":
        return attrs.evolve(case, known=[int(row["least_rank_sum"])])
    profile = list(map(int, row[f"{aim}_profile"].split()))
    marks = [(rank == k + 1).astype(np.int64) for k in range(len(profile))]
    if aim == "greedy":
        goals = [
            SumGoal(own, maximize="sum", priority=len(marks) - k) for k, own in enumerate(marks)
        ]
        known = [-count for count in profile]
    else:
        goals = [SumGoal(own, minimize="sum", priority=k + 1) for k, own in enumerate(marks)]
        known = profile[::-1]
    rank_sum = sum((k + 1) * count for k, count in enumerate(profile))
    return attrs.evolve(case, goals=tuple(goals), known=[*known, rank_sum])


def top_four() -> Case:
    """Can each student have one of four choices? No: the case is infeasible."""
    given = _single("top_four.json")
    choices, offers = np.array(given["choices"]), given["projects_of_supervisor"]
    m = max(choices.max(), *(project for own in offers for project in own)) + 1
    rank, supervisor_of = np.zeros((m, len(choices)), dtype=np.int64), np.full(m, -1)
    rank[choices, np.arange(len(choices))[:, None]] = np.arange(choices.shape[1]) + 1
    for supervisor, own in enumerate(offers):
        supervisor_of[own] = supervisor
    return _projects("top_four", rank, supervisor_of, np.array(given["supervisor_capacity"]))


def reviewers() -> Case:
    """Three reviewers a paper: first the worst-served paper, then the total."""
    case = from_arguments("reviewers", "max", **_single("reviewers.npz"))
    worst = SumGoal("values", maximize="smallest", per_job=True, priority=1)
    case = attrs.evolve(case, job_copies=np.full(case.shape[1], 3), copies_apart=True)
    return attrs.evolve(case, goals=(worst,), known=[0.9448, 141.94], decimals=4)


def quorums() -> Case:
    """400 students; a project takes five to eight, or none."""
    return attrs.evolve(from_arguments("quorums", "min", **_single("quorums.npz")), known=[768])


def packing(name: str, *, counted: bool) -> Case:
    """Load a single packing: as kinds with counts, or with every copy listed, shuffled."""
    given = _single(f"{name}.json")
    counts = np.array(given.pop("job_counts")), np.array(given.pop("agent_counts"))
    given["weights"] = np.array(given["weights"])[:, None]
    case = attrs.evolve(from_arguments(name, "min", values=0, **given), known=[PACKINGS[name]])
    case = attrs.evolve(case, job_copies=counts[0], agent_copies=counts[1])
    if counted:
        return attrs.evolve(case, name=f"{name}, by counts")
    case = listed(case)
    assert case.opening_costs is not None
    agent, job = map(np.random.default_rng(0).permutation, case.shape)
    shuffled = {"upper": case.upper[:, agent], "opening_costs": case.opening_costs[agent]}
    return attrs.evolve(case, name=f"{name}, shuffled", weights=case.weights[..., job], **shuffled)  # type: ignore[arg-type]
