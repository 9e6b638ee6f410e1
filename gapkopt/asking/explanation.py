"""What `why_not` reports."""

from typing import Any

import attrs

from gapkopt.model.assignment import Assignment
from gapkopt.model.numbers import show
from gapkopt.model.result import Level

MOST_NAMED = 6
"""A sentence names so many changes."""


@attrs.frozen(repr=False)
class Explanation:
    """What it takes to give a job to an agent. `str` gives it as a sentence.

    Attributes
    ----------
    plan, job, agent
        The question.
    possible
        Whether a feasible plan has that pair. None if a limit came before that was known.
    reason
        Why it cannot be, or why that is not known. None if it is possible.
    assignment
        The best plan found that has the pair and, among equals, the nearest to `plan`. Or None.
    levels
        For each level, highest first: its `value` is how much worse `assignment` is there than
        `plan`, and its `bound` the least that this can be, as in `Result.levels`.
    changes_bound
        No plan that has the pair, and is as good as `assignment`, takes fewer changes.
    """

    plan: Assignment
    job: Any
    agent: Any
    possible: bool | None
    reason: str | None = None
    assignment: Assignment | None = None
    levels: tuple[Level, ...] = ()
    changes_bound: int = 0

    @property
    def _deciding(self) -> Level:
        """The highest level that changes or, in a tie, that is not proven."""
        changed = [level for level in self.levels if level.value]
        unproven = [level for level in self.levels if level.value != level.bound]
        return (changed or unproven or [Level(0, *[0 if self.possible else None] * 2)])[0]

    @property
    def cost(self) -> float | None:
        """How much worse `assignment` is than `plan`, at the highest level where they differ.

        It is 0 for a tie, negative if `plan` is the worse, and None without an `assignment`.
        """
        return self._deciding.value

    @property
    def bound(self) -> float | None:
        """The least that `cost` can be; equal to it if that is proven. None if there is none."""
        return self._deciding.bound

    @property
    def priority(self) -> int:
        """The level that `cost` and `bound` are of."""
        return self._deciding.priority

    @property
    def changes(self) -> list[tuple[Any, Any, Any]]:
        """`(job, from, to)` for each job that differs in `assignment`, the job asked for first."""
        found = [] if self.assignment is None else self.assignment.changes(self.plan)
        return sorted(found, key=lambda change: bool(change[0] != self.job))

    def __repr__(self) -> str:
        facts = f"possible={self.possible}, cost={self.cost}, bound={self.bound}"
        return f"Explanation({facts}, {_counted(len(self.changes))})"

    def __str__(self) -> str:
        job = f"job {self.job!r}"
        wish = "be left out" if self.agent is None else f"go to agent {self.agent!r}"
        if self.possible is None:
            return f"It is not known whether {job} can {wish}. {self.reason}{self._doubts()}"
        if not self.possible:
            return f"J{job[1:]} cannot {wish}. {self.reason}"
        changes = self.changes
        if changes and changes[0][0] == self.job:
            text = f"J{job[1:]} can {wish} {self._price()}, by {_listed(changes)}."
        else:
            place = "left out" if self.agent is None else f"with agent {self.agent!r}"
            text = f"J{job[1:]} is {place} already."
            text += f" It can stay so {self._price()}, by {_listed(changes)}." * bool(changes)
        if not self.plan.feasible:
            text += f" The given plan is not feasible: {self.plan.violations[0]}."
        elif (self.cost or 0) < 0:
            text += " So the given plan is not the best."
        return text + self._doubts()

    def _at(self, level: Level) -> str:
        """Name a level by its goals, if there are several levels."""
        instance = self.plan.instance
        if len(instance._priorities) == 1:
            return ""
        if level.priority == 0:
            return " in the objective"
        goals = enumerate(zip(instance.goals, instance._goal_terms, strict=True))
        titles = (terms.title(k) for k, (goal, terms) in goals if goal.priority == level.priority)
        return " in " + " and ".join(map(repr, titles))

    def _price(self) -> str:
        if not (cost := self.cost):
            return "at no cost (a tie)"
        return (
            f"at a {'cost' if cost > 0 else 'gain'} of {show(abs(cost))}{self._at(self._deciding)}"
        )

    def _doubts(self) -> str:
        """Say what is not proven: the highest such level, or else the number of changes."""
        for level in self.levels:
            if level.bound is None:
                return f" The cost{self._at(level)} has no bound yet." * bool(self.possible)
            if level.value != level.bound:
                return f" The cost{self._at(level)} may be as low as {show(level.bound)}."
        is_open = self.changes_bound < len(self.changes)
        return f" As few as {_counted(self.changes_bound)} may do." * is_open


def _counted(changes: int) -> str:
    return f"{changes} change{'s' * (changes != 1)}"


def _listed(changes: list[tuple[Any, Any, Any]]) -> str:
    def worded(job: Any, source: Any, target: Any) -> str:
        origin = "" if source is None else f" from {source!r}"
        return f"{job!r}{origin} " + ("is left out" if target is None else f"to {target!r}")

    more = len(changes) - MOST_NAMED
    named = ", ".join(worded(*change) for change in changes[:MOST_NAMED])
    return f"{_counted(len(changes))}: {named}" + f" and {more} more" * (more > 0)
