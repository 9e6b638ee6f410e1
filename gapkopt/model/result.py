"""What `solve` reports."""

import math
from enum import StrEnum
from fractions import Fraction
from typing import Any

import attrs

from gapkopt.model import display
from gapkopt.model.assignment import Assignment
from gapkopt.model.exact import as_float, rounded
from gapkopt.model.numbers import EXACT_LIMIT, show


class Status(StrEnum):
    """What is known of an instance. Each member equals its text."""

    OPTIMAL = "optimal"
    """The assignment is proven best."""
    FEASIBLE = "feasible"
    """The assignment is valid, with no proof that it is best."""
    INFEASIBLE = "infeasible"
    """It is proven that no valid assignment exists."""
    UNKNOWN = "unknown"
    """A limit came before a valid assignment or a proof."""


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """Return the distance from objective to bound, as a share of the objective."""
    if objective is None or bound is None:
        return None
    if objective == bound:
        return 0.0
    if not objective or math.inf in (abs(objective), abs(bound)):
        return math.inf
    if max(abs(objective), abs(bound)) < EXACT_LIMIT:
        return abs(objective - bound) / abs(objective)
    # In floats the difference could vanish or overflow.
    return as_float(rounded(abs(1 - Fraction(bound) / Fraction(objective))))


@attrs.frozen
class Level:
    """The goals of one priority. Level 0 is the objective.

    Attributes
    ----------
    priority
        A higher level is settled first.
    value
        What the goals count, in the instance's sense, or None if there is no assignment.
    bound
        No plan that is as good as the answer at the levels above is better than this, or None.
    """

    priority: int
    value: float | None
    bound: float | None


def _level_zero(report: Any) -> tuple[Level, ...]:
    return (Level(0, report.objective, report.bound),)


def _restore(report: Any, state: dict[str, Any]) -> None:
    """Unpickle a `Progress` or `Result`. Those of earlier releases lack `levels`."""
    for name, field in state.items():
        object.__setattr__(report, name, field)
    if "levels" not in state:
        object.__setattr__(report, "levels", _level_zero(report))


def _state(report: Any) -> dict[str, Any]:
    return attrs.asdict(report, recurse=False)


@attrs.frozen(getstate_setstate=False)
class Progress:
    """The state of a search at one moment.

    Attributes
    ----------
    time
        Seconds since the search began. Comparisons ignore it.
    objective
        The best objective so far, or None.
    bound
        The best bound so far, or None.
    levels
        As `Result.levels`.
    """

    time: float = attrs.field(eq=False)
    objective: float | None
    bound: float | None
    levels: tuple[Level, ...] = attrs.field(default=attrs.Factory(_level_zero, True), repr=False)

    __getstate__, __setstate__ = _state, _restore

    @property
    def gap(self) -> float | None:
        """As `Result.gap`."""
        return relative_gap(self.objective, self.bound)


@attrs.frozen(repr=False, getstate_setstate=False)
class Result:
    """The outcome of `solve`. Printing it gives a summary.

    Attributes
    ----------
    status
        What is proven.
    assignment
        The best feasible assignment, or None if none was found.
    bound
        No feasible assignment is better than this. None if the instance is infeasible, or if
        the search was stopped before it had a bound.
    runtime
        Seconds taken. Comparisons ignore it.
    history
        The progress at each improvement of the objective or the bound.
    reason
        Why the search stopped, or why nothing fits.
    levels
        The `priority`, `value` and `bound` of each level, highest priority first. Level 0 is
        always among them, and is `objective` and `bound`.
    """

    status: Status
    assignment: Assignment | None
    bound: float | None
    runtime: float = attrs.field(eq=False)
    history: tuple[Progress, ...]
    reason: str
    levels: tuple[Level, ...] = attrs.field(default=attrs.Factory(_level_zero, True))

    __getstate__, __setstate__ = _state, _restore

    @property
    def objective(self) -> float | None:
        """The assignment's objective, or None if there is no assignment."""
        return None if self.assignment is None else self.assignment.objective

    @property
    def gap(self) -> float | None:
        """`|objective - bound| / |objective|`: at most how far from optimal the answer is."""
        return relative_gap(self.objective, self.bound)

    def _facts(self) -> dict[str, str]:
        numbers = {"objective": self.objective, "bound": self.bound}
        facts = {"status": str(self.status)}
        facts |= {name: show(number) for name, number in numbers.items() if number is not None}
        if self.gap is not None:
            facts["gap"] = f"{100 * self.gap:.3g} %"
        if self.assignment is not None and (parts := display.parts_line(self.assignment)):
            facts["parts"] = parts
        if self.assignment is not None and (choices := display.choices_line(self.assignment)):
            facts["choices"] = choices
        for level in self.levels if len(self.levels) > 1 else ():
            known = {"value": level.value, "bound": level.bound}
            words = [f"{name} {show(x)}" for name, x in known.items() if x is not None]
            facts |= {f"level {level.priority}": ", ".join(words)} if words else {}
        if self.assignment is not None and self.assignment.instance.goals:
            goals = display.goal_table(self.assignment)
            named = list(zip(goals["goal"], goals["measure"], strict=True))
            words = [f"{display.printable(x)}: {show(y)}" for x, y in named[: display.MAX_ROWS]]
            facts["measures"] = "; ".join(words + ["..."] * (len(named) > len(words)))
        return facts | {"runtime": f"{self.runtime:.3f} s", "reason": self.reason}

    def __repr__(self) -> str:
        facts = f"objective={self.objective}, bound={self.bound}"
        return f"Result(status='{self.status}', {facts})"

    def __str__(self) -> str:
        return "\n".join(f"{name:<10} {text}" for name, text in self._facts().items())

    def _repr_html_(self) -> str:
        facts = self._facts().items()
        rows = "".join(
            f"<tr><th>{k}</th><td>{display.escaped(text)}</td></tr>" for k, text in facts
        )
        loads = display.load_tables(self.assignment) if self.assignment else []
        return f"<table>{rows}</table>{''.join(map(display.as_html, loads))}"


class SolveInterrupted(KeyboardInterrupt):
    """Ctrl-C during `solve`. Its attribute `result` holds the best result so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result.reason)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.result,)
