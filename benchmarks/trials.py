"""What the solvers did on one case, and the columns that sum up many such trials."""

import math
from collections.abc import Callable, Iterator, Sequence
from statistics import fmean
from typing import Any

import attrs

from benchmarks.measuring import certified_percent, loss_by_levels, refutes
from benchmarks.problem import Levels
from benchmarks.records import Record
from benchmarks.report import duration, percent

SLOWER = 2, 0.2
"""A proof is late after so many times a rival's time, and so many seconds more."""


def shown(levels: Levels | None) -> str:
    """Return the levels of an answer as text."""
    return "none" if levels is None else "; ".join(f"{value:.10g}" for value in levels)


@attrs.frozen
class Trial:
    """One case and seed. The first record is the subject, which is compared with the others."""

    case: str
    family: str
    sign: int
    records: dict[str, Record]
    known: Levels | None = None
    decimals: int | None = None
    hidden: Levels | None = None

    @property
    def subject(self) -> Record:
        """Return the first record."""
        return next(iter(self.records.values()))

    def loss(self, rival: Record) -> float:
        """Return by how much the subject is behind a rival, in per cent."""
        return loss_by_levels(self.sign, self.subject.levels, rival.levels)

    def gap(self, record: Record) -> float:
        """Return by how much an answer is behind the best known; a better one counts as 0."""
        return max(loss_by_levels(self.sign, self._rounded(record.levels), self.known), 0)

    def is_late(self, rival: Record) -> bool:
        """Tell whether a rival has a proof long before the subject."""
        own = self.subject.seconds if self.subject.proven else math.inf
        return rival.proven and own > SLOWER[0] * rival.seconds + SLOWER[1]

    def faults(self) -> Iterator[str]:
        """Yield each claim that the checker, another answer or the listed value refutes."""
        plans = {label: record.levels for label, record in self.records.items()}
        plans |= {"the hidden plan": self.hidden, "the list": self.known}
        for label, own in self.records.items():
            if own.fault:
                yield f"{label}: {own.fault}"
            for rival, plan in plans.items():
                if plan is not None and self._refuted(own, self._rounded(plan)):
                    claim = f'"{own.status}" at {shown(own.levels)} with bounds {own.bounds}'
                    yield f"{label} says {claim}, but {rival} has {shown(plan)}"
                    break

    def _refuted(self, own: Record, plan: Levels) -> bool:
        levels = self._rounded(own.levels)
        if own.proven and loss_by_levels(self.sign, levels, plan) > 0:
            return True
        return refutes(self.sign, plan, levels, self._rounded(own.bounds))

    def _rounded(self, values: Any) -> Any:
        if values is None or self.decimals is None:
            return values
        return [value and round(value, self.decimals) for value in values]


@attrs.frozen
class Row:
    """One solver's records on the trials of one family, over some seeds."""

    runs: Sequence[tuple[Trial, Record]]
    seeds: int

    def count(self, holds: Callable[[Trial, Record], object]) -> str:
        """Return how many cases have a property, in the mean over the seeds."""
        return f"{round(sum(bool(holds(*run)) for run in self.runs) / self.seeds, 1):g}"

    def answered(self, figure: Callable[[Trial, Record], float]) -> list[float]:
        """Return a figure of each run with an answer."""
        return [figure(trial, own) for trial, own in self.runs if own.levels is not None]

    def each(self, name: str) -> list[float]:
        """Return a figure of each run that ended."""
        return [getattr(own, name) for _, own in self.runs if not own.failure] or [math.nan]


def _mean(percents: list[float]) -> str:
    return percent(fmean(percents)) if percents else ""


def _worst(percents: list[float]) -> str:
    return percent(max(percents)) if percents else ""


def _certified(row: Row) -> list[float]:
    if not any(own.bounds for _, own in row.runs):
        return []
    return row.answered(lambda _, own: min(certified_percent(own.levels or (), own.bounds), 100))


def _first_answer(row: Row) -> str:
    times = row.answered(lambda _, own: own.trace[0][0] if own.trace else own.seconds)
    return duration(fmean(times)) if times else ""


def _for_rivals(cell: Callable[[Row], str]) -> Callable[[Row], str]:
    return lambda row: "" if row.runs[0][1] is row.runs[0][0].subject else cell(row)


def _result(row: Row) -> str:
    texts = (own.status if own.levels is None else shown(own.levels) for _, own in row.runs)
    return ", ".join(dict.fromkeys(texts))


def _worst_loss(row: Row) -> str:
    losses = [trial.loss(own) for trial, own in row.runs]
    worst = percent(max([0, *filter(math.isfinite, losses)]))
    return f"{worst}, or no answer" if math.inf in losses else worst


def _distance(row: Row) -> str:
    """Return the sum of the distances from the objective to its bound."""

    def distance(_: Trial, own: Record) -> float:
        value, bound = (own.levels or [math.inf])[-1], own.bounds[-1] if own.bounds else None
        return math.inf if bound is None else abs(value - bound)

    return f"{sum(distance(*run) for run in row.runs) / row.seeds:.4g}"


COLUMNS: dict[str, Callable[[Row], str]] = {
    "Cases": lambda row: row.count(lambda *_: True),
    "Answered": lambda row: row.count(lambda _, own: own.levels is not None),
    "Proven": lambda row: row.count(lambda _, own: own.proven),
    "Result": _result,
    "Best known": lambda row: shown(known) if (known := row.runs[0][0].known) else "",
    "At best known": lambda row: row.count(lambda trial, own: not trial.gap(own)),
    "Mean gap": lambda row: _mean(row.answered(Trial.gap)),
    "Worst gap": lambda row: _worst(row.answered(Trial.gap)),
    "Certified gap": lambda row: _mean(_certified(row)),
    "Worst certified gap": lambda row: _worst(_certified(row)),
    "gapkopt ahead": _for_rivals(lambda row: row.count(lambda trial, own: trial.loss(own) < 0)),
    "gapkopt behind": _for_rivals(lambda row: row.count(lambda trial, own: trial.loss(own) > 0)),
    "Worst loss": _for_rivals(_worst_loss),
    "gapkopt late": _for_rivals(lambda row: row.count(Trial.is_late)),
    "First answer": _first_answer,
    "Mean time": lambda row: duration(fmean(row.each("seconds"))),
    "Longest time": lambda row: duration(max(row.each("seconds"))),
    "Total time": lambda row: duration(sum(row.each("seconds")) / row.seeds),
    "Peak memory": lambda row: f"{max(row.each('megabytes')):,.0f} MB",
    "Memory gained": lambda row: f"{max(row.each('gained_megabytes')):,.0f} MB",
    "Summed distance": _distance,
}
