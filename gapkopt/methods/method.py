"""The face that every method shows to the scheduler.

A method keeps its state in the caller's thread, and hands out its work as tasks. Work is counted
in units of about a nanosecond, so that it can be budgeted without a clock.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import attrs

from gapkopt.form.problem import Solution
from gapkopt.native.jit import Flags


class Report(NamedTuple):
    """What a piece of work found."""

    bound: float  # on every solution within the cutoff; -inf if it shows none
    solution: Solution | None  # it may be infeasible
    work: int


class Task(NamedTuple):
    """A piece of a method's work."""

    run: Callable[[Flags], Any]
    """Runs in a worker thread, touches no shared state, and returns soon once `stop[0]` is set."""
    finish: Callable[[Any], int]
    """Takes the result of `run` in the caller's thread, and returns the work done."""
    work: float
    """The work expected."""


class Lead(NamedTuple):
    """A set of open agents that one method finds promising, for another to try."""

    bound: float
    is_open: Flags
    doubt: float = 0.0  # about how many of its agents were a guess


class Method(Protocol):
    """An algorithm that advances task by task, and tells the incumbent what it finds."""

    def plan(self) -> Task:
        """Return the next task."""

    def share(self) -> float:
        """Return the share of all work that it asks for now; 0 if it has nothing to do."""


class Search(Protocol):
    """A method that can always go on, with any number of tasks at once."""

    @property
    def fresh(self) -> float:
        """The least cost that it has reached without the help of another's solution."""

    def plan(self) -> Task:
        """Return the next task."""


@attrs.define(kw_only=True)
class Budget:
    """What a method may know of the call that it works for."""

    exact: bool  # the call goes on until it has a proof
    timed: bool  # it has a time limit
    gap_limit: float
    threads: int
    seconds_left: Callable[[], float]
    limit: float  # the work that it may take; infinite if time or a proof ends it
    work: int = 0  # done so far, by all methods

    def work_left(self) -> float:
        """Guess the work still to come. Without a time limit no clock enters the guess."""
        return 1e9 * self.seconds_left() if self.timed else 2 * self.work
