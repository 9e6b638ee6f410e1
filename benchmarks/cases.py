"""Benchmark cases as plain arrays, with a checker that shares no code with any solver."""

import csv
import os
from functools import cache
from pathlib import Path
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@attrs.frozen(eq=False)
class Case:
    """One problem. Weights are (r, m, n); `upper` and `lower` are (r, m)."""

    name: str
    sense: Literal["min", "max"]
    values: Array
    weights: Array
    upper: Array
    lower: Array | None = None
    job_limits: tuple[Array | int, Array | int] | None = None
    allowed: Array | None = None
    unassigned: Array | None = None  # infinite for a job that must be placed

    def objective(self, agent_of: Array) -> float:
        """Return an answer's objective, or raise if it breaks a rule."""
        agents, jobs = self.values.shape
        chosen = agent_of == np.arange(agents)[:, None]
        loads, counts = (self.weights * chosen).sum(axis=2), chosen.sum(axis=1)
        fewest, most = self.job_limits or (0, jobs)
        left = (np.full(jobs, np.inf) if self.unassigned is None else self.unassigned)[agent_of < 0]
        leeway = 1e-9 if self.weights.dtype.kind == "f" else 0
        rules = {
            "each job once": np.isfinite(left).all(),
            "allowed pairs": self.allowed is None or self.allowed[chosen].all(),
            "capacities": (loads <= self.upper * (1 + leeway)).all(),
            "least loads": self.lower is None or (loads >= self.lower * (1 - leeway)).all(),
            "job counts": ((fewest <= counts) & (counts <= most)).all(),
        }
        if broken := [rule for rule, holds in rules.items() if not holds]:
            raise ValueError(f"{self.name}: the answer breaks {broken}")
        return float(self.values[chosen].sum() + left.sum())


def data_folder() -> Path:
    """Return the folder of public instances."""
    if "GAPKOPT_DATA" not in os.environ:
        raise SystemExit("Set GAPKOPT_DATA to the folder of public instances.")
    return Path(os.environ["GAPKOPT_DATA"])


@cache
def listing() -> dict[str, dict[str, str]]:
    """Return the rows of best_known.csv by instance name."""
    with (data_folder() / "best_known.csv").open(newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def names(group: Literal["small", "paper", "ae", "hard", "open"]) -> list[str]:
    """Return the names in a group of public instances."""

    def belongs(row: dict[str, str]) -> bool:
        small = row["sense"] == "max"
        return {
            "small": small,
            "paper": bool(row["paper"]),
            "ae": not small,
            "hard": not small and row["name"][0] in "cde",
            "open": row["best_known"] != row["best_bound"],
        }[group]

    return [name for name, row in listing().items() if belongs(row)]


def gap_percent(name: str, objective: float) -> float:
    """Return the shortfall from the listed value; a better value counts as 0."""
    row = listing()[name]
    listed = float(row["best_known"])
    short = objective - listed if row["sense"] == "min" else listed - objective
    return 100 * max(short, 0.0) / listed


def public(name: str) -> Case:
    """Load a public instance."""
    row = listing()[name]
    numbers = np.array((data_folder() / row["file"]).read_text().split(), dtype=np.int64)
    m, n = int(row["agents"]), int(row["jobs"])
    size = 2 + 2 * m * n + m
    # The instances of one file have one size; a file of several starts with their number.
    start = len(numbers) % size + int(row["index"]) * size + 2
    values, weights, upper = np.split(numbers[start : start + size - 2], [m * n, 2 * m * n])
    sense: Literal["min", "max"] = "min" if row["sense"] == "min" else "max"
    return Case(name, sense, values.reshape(m, n), weights.reshape(1, m, n), upper[None])
