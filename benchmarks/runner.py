"""Run one solver at a time, check and time its answers, and keep them for resuming."""

import importlib
import json
import multiprocessing
import time
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import attrs

from benchmarks.cases import Case
from benchmarks.peers import MODULES, PEERS, Answer


@attrs.frozen
class Record:
    """One checked answer. `trace` holds (seconds, objective) at each improvement."""

    solver: str
    case: str
    limit: float | None
    seed: int
    seconds: float
    objective: float | None
    bound: float | None
    proven: bool
    trace: list[tuple[float, float]]
    agent_of: list[int] | None


def arguments(case: Case) -> dict[str, Any]:
    """Return a case as the arguments of `Instance`."""
    fewest, most = case.job_limits or (None, None)
    return {
        "values": case.values,
        "weights": case.weights,
        "capacities": case.upper,
        "sense": case.sense,
        "allowed": case.allowed,
        "unassigned": case.unassigned,
        "min_loads": case.lower,
        "min_jobs": fewest,
        "max_jobs": most,
    }


def measure(solver: str, case: Case, limit: float | None, seed: int) -> Record:
    """Time a solver from arrays to answer; imports and compilation are not counted."""
    trace: list[tuple[float, float]] = []
    if solver in PEERS:
        importlib.import_module(MODULES[solver])
        start = time.perf_counter()
        answer = PEERS[solver](
            case, limit, lambda value: trace.append((time.perf_counter() - start, value))
        )
    else:
        import gapkopt

        gapkopt.warmup()
        start = time.perf_counter()
        instance = gapkopt.Instance(**arguments(case))
        built = time.perf_counter() - start
        method: Any = "kopt" if solver == "kopt" else "auto"
        result = gapkopt.solve(instance, method=method, time_limit=limit, seed=seed)
        trace += [(built + p.time, p.objective) for p in result.history if p.objective is not None]
        found = result.assignment and result.assignment.agent_of
        answer = Answer(found, result.status == "optimal", result.bound)
    seconds = time.perf_counter() - start
    objective = None if answer.agent_of is None else case.objective(answer.agent_of)
    agent_of = None if answer.agent_of is None else answer.agent_of.tolist()
    key = solver, case.name, limit, seed
    return Record(*key, seconds, objective, answer.bound, answer.proven, trace, agent_of)


@attrs.define
class Runner:
    """Measures what its file of records does not hold yet."""

    path: Path
    records: dict[tuple[str, str, float | None, int], Record] = attrs.field(factory=dict)

    def __attrs_post_init__(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.touch()
        for line in self.path.read_text().splitlines():
            self._keep(Record(**json.loads(line)))

    def _keep(self, record: Record) -> None:
        self.records[record.solver, record.case, record.limit, record.seed] = record

    def run(
        self, solver: str, cases: Iterable[Case], limit: float | None, seeds: Iterable[int] = (0,)
    ) -> list[Record]:
        """Return a record for each seed and case."""
        cases = list(cases)
        wanted = [(case, (solver, case.name, limit, seed)) for seed in seeds for case in cases]
        # A process for each solver: highspy and OR-Tools cannot share one.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            for case, key in wanted:
                if key not in self.records:
                    record = pool.submit(measure, solver, case, limit, key[3]).result()
                    self._keep(record)
                    with self.path.open("a") as file:
                        file.write(json.dumps(attrs.asdict(record)) + "\n")
                    print(*key, record.objective, f"{record.seconds:.2f} s", flush=True)
        return [self.records[key] for _, key in wanted]
