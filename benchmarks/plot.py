"""The mean gap against time."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.measuring import loss_percent
from benchmarks.report import Tables
from benchmarks.runner import Runner
from benchmarks.sums import Array
from benchmarks.trials import Trial

FILE = Path(__file__).parents[1] / "docs" / "gap-against-time.png"
SOLVERS = "gapkopt, 10 s", "HiGHS, 10 s", "CP-SAT, 10 s", "SCIP, 10 s"
TIMES = np.geomspace(0.01, 10, 200)

NO_ANSWER = 100.0
"""The gap in per cent that stands for no answer; no gap counts for more."""


def _gaps(trial: Trial, label: str) -> Array:
    assert trial.known
    gaps = np.full(len(TIMES), NO_ANSWER)
    for seconds, objective in trial.records[label].trace:
        later, gap = seconds <= TIMES, max(loss_percent(trial.sign, objective, trial.known[0]), 0)
        gaps[later] = np.minimum(gaps[later], gap)
    return gaps


def draw_gaps(runner: Runner, trials: Sequence[Trial]) -> Tables:
    """Draw the plot for the docs, if a peer ran on every case. Otherwise the old one stays."""
    labels = [label for label in SOLVERS if all(label in own.records for own in trials)]
    if not (runner.publishing and labels[1:]):
        return {}
    from matplotlib.figure import Figure

    figure = Figure((7, 3.8), layout="constrained")
    ax = figure.subplots()
    for label in labels:
        mean = np.mean([_gaps(trial, label) for trial in trials], axis=0)
        width = 2.5 if label == SOLVERS[0] else 1.5
        ax.loglog(TIMES, mean, label=label.partition(",")[0], linewidth=width)
    ax.xaxis.set_major_formatter("{x:g} s")
    ax.yaxis.set_major_formatter("{x:g} %")
    ax.set(xlim=TIMES[[0, -1]], xlabel="time", ylabel="mean gap to the best known value")
    ax.grid(alpha=0.3)
    ax.legend(loc="lower left")
    figure.savefig(FILE, dpi=110)
    return {"plot": f"![Mean gap against time for gapkopt and its peers]({FILE.name})"}
