"""Run one solver on one case, and check and time its answer."""

import importlib
import math
import os
import time
from collections.abc import Mapping
from pathlib import Path
from statistics import median
from typing import Any

import attrs

from benchmarks import ours
from benchmarks.copies import listed
from benchmarks.measuring import Bounds, loss_by_levels, peak_megabytes
from benchmarks.peers import PEERS
from benchmarks.problem import Case, Levels
from benchmarks.sums import Array

BUSY = 0.85
"""A run that had less than this share of a core was measured on a busy machine."""

REPEAT_SECONDS = 1
"""A call that takes longer than this is not repeated."""


@attrs.frozen
class Solver:
    """A peer by its name, or else gapkopt with some options, maybe from another checkout."""

    name: str = "gapkopt"
    seconds: float | None = None
    options: Mapping[str, Any] = attrs.field(factory=dict)
    checkout: Path | None = None
    on_request: bool = False  # It runs only for the docs, or if the command names it.

    @property
    def label(self) -> str:
        """Return what tables call it."""
        name = self.name if self.checkout is None else f"{self.name} in {self.checkout.name}"
        limit = [] if self.seconds is None else [f"{self.seconds:g} s"]
        options = (f"`{key}={own!r}`" for key, own in self.options.items() if own != self.name)
        return ", ".join([name, *limit, *options])


@attrs.define
class Record:
    """One checked answer. `trace` holds (seconds, level 0) at each improvement."""

    status: str = "unknown"
    levels: Levels | None = None
    bounds: Bounds = ()
    seconds: float = math.nan
    trace: list[tuple[float, float]] = attrs.field(factory=list)
    megabytes: float = math.nan
    gained_megabytes: float = math.nan
    by: str = ""  # the greedy rule that won
    failure: str = ""  # why there is no answer, if the solver raised or hung
    fault: str = ""  # a claim that the checker refutes
    busy: bool = False
    agent_of: list[int] | None = None

    @property
    def proven(self) -> bool:
        """Tell whether the solver claims to have settled the case."""
        return self.status in ("optimal", "infeasible")


def _run_peer(solver: Solver, case: Case, seed: int) -> tuple[Record, Array | None, None]:
    importlib.import_module(PEERS[solver.name].module)
    found: list[tuple[float, Array]] = []
    start = time.perf_counter()
    answer = PEERS[solver.name].solve(
        case, solver.seconds, lambda plan: found.append((time.perf_counter() - start, plan))
    )
    seconds = answer.seconds or time.perf_counter() - start
    statuses = ("unknown", "infeasible") if answer.agent_of is None else ("feasible", "optimal")
    trace = [(when, listed(case).objective(plan)) for when, plan in found]
    record = Record(statuses[answer.proven], seconds=seconds, trace=trace, by=answer.by)
    return record, answer.agent_of, None


def _run_gapkopt(solver: Solver, case: Case, seed: int) -> tuple[Record, Array | None, Levels]:
    start = time.perf_counter()
    instance = ours.build(case)
    built = time.perf_counter() - start
    result = ours.library().solve(instance, time_limit=solver.seconds, seed=seed, **solver.options)
    seconds = time.perf_counter() - start
    values, bounds = ours.claims(case, result)
    trace = [(built + p.time, p.objective) for p in result.history if p.objective is not None]
    record = Record(str(result.status), bounds=bounds, seconds=seconds, trace=trace)
    return record, None if result.assignment is None else result.assignment.agent_of, values


def _core_seconds() -> float:
    return sum(os.times()[:4])


def measure(solver: Solver, case: Case, seed: int, calls: int = 1) -> Record:
    """Time a solver from arrays to answer, as the median of some calls, and check its answer."""
    run = _run_peer if solver.name in PEERS else _run_gapkopt
    before, used, start = peak_megabytes(reset=True), _core_seconds(), time.perf_counter()
    record, agent_of, claimed = run(solver, case, seed)
    record.busy = _core_seconds() - used + 0.03 < BUSY * (time.perf_counter() - start)
    record.megabytes = peak_megabytes()
    record.gained_megabytes = record.megabytes - before
    if record.seconds < REPEAT_SECONDS:
        again = (run(solver, case, seed)[0].seconds for _ in range(calls - 1))
        record.seconds = median([record.seconds, *again])
    if agent_of is None:
        return record
    try:
        record.levels, record.agent_of = listed(case).levels(agent_of), agent_of.tolist()
    except ValueError as error:
        record.fault = str(error).removeprefix(f"{case.name}: ")
    if claimed and record.levels and loss_by_levels(1, claimed, record.levels):
        record.fault = f"it claims {claimed} for an answer that is worth {record.levels}"
    return record
