"""Choose the cases, run each solver on each in turn, and keep the peers' records on disk."""

import hashlib
import json
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from benchmarks.measuring import Figures
from benchmarks.ours import arguments
from benchmarks.peers import PEERS
from benchmarks.problem import Case
from benchmarks.records import Record, Solver, measure
from benchmarks.worker import CallFailedError, Worker

__all__ = ["CACHE", "Figures", "Runner", "arguments"]

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "gapkopt-benchmarks")

PATIENCE = 60
"""A solver is ended after three times its limit and so many seconds."""

NOT_THE_PROBLEM = {"name", "family", "hidden", "known", "decimals"}


def _fingerprint(case: Case) -> str:
    """Return a name for a case's numbers, so that a changed draw never meets an old record."""

    def digest(value: Any) -> Any:
        array = np.asarray(value)
        return [array.shape, str(array.dtype), hashlib.sha1(array.tobytes()).hexdigest()]

    fields = attrs.asdict(case, filter=lambda field, _: field.name not in NOT_THE_PROBLEM)
    return hashlib.sha1(json.dumps(fields, default=digest).encode()).hexdigest()


@attrs.define
class Runner:
    """What the command asks for, and the processes that do it."""

    cache: Path = CACHE
    pattern: str = "*"
    first: int = 0
    count: int | None = None
    most_jobs: int | None = None
    seeds: range = range(1)
    seconds: float | None = None
    options: Mapping[str, Any] = attrs.field(factory=dict)
    without: Collection[str] = ()  # features that small cases are not to have
    against: Path | None = None
    peers: Collection[str] | None = None  # those to run; the cached records of others still count
    peers_only: bool = False
    fresh: bool = False  # whether to ignore the cache
    publishing: bool = False
    _workers: dict[tuple[str, Path | None], Worker] = attrs.field(factory=dict, init=False)

    def chosen(self, names: Iterable[str]) -> list[str]:
        """Return the names that are in the subset to run."""
        return [name for name in names if fnmatch(name, self.pattern)]

    def numbers(self, count: int) -> range:
        """Return the seeds to draw cases from, of which a suite has `count` by default."""
        return range(self.first, self.first + (self.count or count))

    def drawn(self, draw: Callable[[int], Case], count: int) -> Iterator[Case]:
        """Yield the generated cases to run."""
        return (case for case in map(draw, self.numbers(count)) if self.chosen([case.name]))

    def loaded(self, load: Callable[[str], Case], names: Iterable[str]) -> Iterator[Case]:
        """Yield the public cases to run; `first` is a position, unless it is past their end."""
        chosen = self.chosen(names)
        return map(load, (chosen[self.first :] or chosen)[: self.count])

    def line_up(self, solvers: Sequence[Solver]) -> list[Solver]:
        """Return a suite's solvers as the command changes them, with those of `against`."""
        own = [solver for solver in solvers if solver.name == "gapkopt"]
        if self.seconds is not None:
            own = [attrs.evolve(solver, seconds=self.seconds) for solver in own[:1]]
        own = [attrs.evolve(solver, options={**solver.options, **self.options}) for solver in own]
        own += [attrs.evolve(solver, checkout=self.against) for solver in own if self.against]
        return own + [solver for solver in solvers if solver.name != "gapkopt"]

    def record(self, solver: Solver, case: Case, seed: int, calls: int = 1) -> Record | None:
        """Return a solver's record, or None if it is not to run and has none in the cache."""
        file = None
        if solver.name in PEERS and PEERS[solver.name].cached:
            file = self.cache / solver.label / f"{_fingerprint(case)}.json"
            if file.exists() and not (self.fresh and self._runs(solver)):
                kept = Record(**json.loads(file.read_text()))
                if not (kept.busy and self.publishing):
                    return kept
        if not self._runs(solver):
            return None
        patience = 3 * (solver.seconds or 10 * PATIENCE) + PATIENCE
        try:
            found: Record = self.worker(solver).call(
                measure, solver, case, seed, calls, patience=patience
            )
        except CallFailedError as error:
            return Record(failure=str(error))
        if file is not None:
            file.parent.mkdir(parents=True, exist_ok=True)
            draft = file.with_suffix(f".{os.getpid()}")  # Other runs may share the cache.
            draft.write_text(json.dumps(attrs.asdict(attrs.evolve(found, agent_of=None))))
            draft.replace(file)
        return found

    def _runs(self, solver: Solver) -> bool:
        if solver.name == "gapkopt":
            return not self.peers_only
        if self.peers is None:
            return self.publishing or not solver.on_request
        return solver.name in self.peers

    def worker(self, solver: Solver) -> Worker:
        """Return the process of a solver."""
        key = solver.name if solver.name in PEERS else "gapkopt", solver.checkout
        return self._workers.setdefault(key, Worker(solver.checkout, warm=key[0] == "gapkopt"))

    def probe(self, function: Callable[..., Figures], *args: Any) -> Figures:
        """Return the figures that a function measures of gapkopt, in its process."""
        return dict(self.worker(Solver()).call(function, *args))

    def close(self) -> None:
        """End the processes. Later calls start new ones."""
        for worker in self._workers.values():
            worker.close()
