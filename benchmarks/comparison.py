"""The two kinds of suite: solvers on cases, and probes of gapkopt alone."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import attrs

from benchmarks.copies import listed
from benchmarks.measuring import Figures, means
from benchmarks.problem import Case
from benchmarks.records import Solver
from benchmarks.report import Tables, duration, percent, table, with_notes
from benchmarks.runner import Runner
from benchmarks.trials import COLUMNS, Row, Trial, shown
from benchmarks.worker import CallFailedError

GREEDY = Solver("greedy")


@attrs.frozen
class Comparison:
    """Runs each solver on each case, and makes a row of each solver's records in each family."""

    name: str
    cases: Callable[[Runner], Iterable[Case]]
    solvers: Sequence[Solver]
    columns: Sequence[str]
    by_case: bool = False  # whether each case is a family of its own
    calls: int = 1  # of which the median time counts
    after: Callable[[Runner, list[Trial]], Tables] | None = None

    def __call__(self, runner: Runner) -> Tables:
        """Return the table and the list of losses."""
        if not (trials := list(self.trials(runner))):
            raise SystemExit(f"The suite {self.name!r} has no case that the options select.")
        tables = {self.name: self.summary(trials, len(runner.seeds))}
        if not runner.peers_only:
            tables[f"{self.name}-losses"] = self.losses(trials)
        return tables | (self.after(runner, trials) if self.after else {})

    def trials(self, runner: Runner) -> Iterator[Trial]:
        """Run the solvers side by side, case by case, and tell of each as it ends."""
        solvers = runner.line_up(self.solvers)
        for case in self.cases(runner):
            jobs = case.shape[1] if case.job_copies is None else case.job_copies.sum()
            if jobs > (runner.most_jobs or math.inf):
                continue
            hidden = None if case.hidden is None else listed(case).levels(case.hidden)
            family = case.name if self.by_case else case.family or self.name
            for seed in runner.seeds:
                if "Peak memory" in self.columns:
                    runner.close()
                found = {own.label: runner.record(own, case, seed, self.calls) for own in solvers}
                if records := {label: record for label, record in found.items() if record}:
                    facts = case.known, case.decimals, hidden
                    yield _told(Trial(case.name, family, case.sign, records, *facts))

    def summary(self, trials: Sequence[Trial], seeds: int) -> str:
        """Return the table, and below it every false claim."""
        runs: dict[str, dict[str, list[Any]]] = {}
        for trial in trials:
            for label, record in trial.records.items():
                runs.setdefault(trial.family, {}).setdefault(label, []).append((trial, record))
        rows = [
            [family, label, *(COLUMNS[column](Row(own, seeds)) for column in self.columns)]
            for family, by_solver in runs.items()
            for label, own in by_solver.items()
        ]
        notes = [f"**Wrong** on {own.case}: {fault}." for own in trials for fault in own.faults()]
        if busy := sum(record.busy for trial in trials for record in trial.records.values()):
            print(f"{busy} records were measured on a busy machine.", file=sys.stderr)
        return with_notes(table(["Problem", "Solver", *self.columns], rows), notes)

    def losses(self, trials: Sequence[Trial]) -> str:
        """List the cases on which the first solver is behind or has no answer, the worst first."""
        lost = sorted(
            (loss for own in trials for loss in self._losses(own)), key=lambda own: -own[0]
        )
        header = "Case", "gapkopt", "Behind", "Its result", "Loss"
        return table(header, [row for _, row in lost]) if lost else "No losses."

    def _losses(self, trial: Trial) -> Iterator[tuple[float, list[str]]]:
        own = trial.subject
        start = [trial.case, own.failure or shown(own.levels)]
        if trial.known and (gap := trial.gap(own)):
            yield gap, [*start, "best known", shown(trial.known), percent(gap)]
        elif own.status == "unknown" and not any(map(trial.loss, trial.records.values())):
            yield math.inf, [*start, "", "", percent(math.inf)]
        for label, rival in trial.records.items():
            if (loss := trial.loss(rival)) > 0 and not (
                trial.known and trial.gap(rival) == 0 < gap
            ):
                yield loss, [*start, rival.by or label, shown(rival.levels), percent(loss)]
            elif "gapkopt late" in self.columns and trial.is_late(rival):
                took = f"{duration(own.seconds)} to {own.status}"
                yield 0, [*start, label, f"proven in {duration(rival.seconds)}", took]


def _told(trial: Trial) -> Trial:
    said = (
        f"{label}: {own.failure or f'{own.status} {shown(own.levels)}, {duration(own.seconds)}'}"
        for label, own in trial.records.items()
    )
    print(trial.case, *said, *trial.faults(), sep=" | ", file=sys.stderr, flush=True)
    return trial


Probe = Callable[[int, int | None], Figures]
"""Measures something, given a seed and how often to repeat it, or None for as often as usual."""


@attrs.frozen
class Probes:
    """Calls each probe with each seed, and makes a row of each figure."""

    name: str
    probes: Sequence[Probe]

    def __call__(self, runner: Runner) -> Tables:
        """Return the table, with a column for each checkout."""
        solvers, rows, notes = runner.line_up([Solver()]), [], []
        for probe in self.probes:
            if not runner.chosen([probe.__name__]):
                continue
            found = []
            for solver in solvers:
                call, seeds = runner.worker(solver).call, (runner.first + k for k in runner.seeds)
                try:
                    found.append(means([call(probe, seed, runner.count) for seed in seeds]))
                except CallFailedError as error:
                    found.append({})
                    notes.append(f"**{solver.label} fails** in `{probe.__name__}`: {error}.")
            for what in dict.fromkeys(what for own in found for what in own):
                rows.append([what, *(f"{own[what]:.3g}" if own else "" for own in found)])
        header = "Measure", *(solver.label for solver in solvers)
        return {self.name: with_notes(table(header, rows), notes)}
