"""The face that every method shows to the engine.

A method keeps its state in the caller's thread, and hands out its work as tasks. Work is counted
in units of about a nanosecond, so that it can be budgeted without a clock.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, Self

import attrs

from gapkopt.form.form import Form
from gapkopt.form.problem import Solution
from gapkopt.methods.incumbent import Incumbent
from gapkopt.native.jit import Flags, Floats, Ints
from gapkopt.prices.prices import Prices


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


@attrs.define(kw_only=True)
class Budget:
    """What a method may know of the call that it works for."""

    limit: float = math.inf  # the work that it may take; infinite if time or a proof ends it
    seconds_left: Callable[[], float] = lambda: math.inf
    timed: bool = False  # it has a time limit
    exact: bool = False  # it goes on until it has a proof
    gap_limit: float = 0.0
    threads: int = 0  # of its own; with none, all runs in the caller's
    seed: int = 0
    work: int = 0  # done so far, by all methods

    def work_left(self) -> float:
        """Guess the work still to come. Without a time limit no clock enters the guess."""
        return 1e9 * self.seconds_left() if self.timed else 2 * self.work


@attrs.define(eq=False)
class Shared:
    """What the methods that work on one form know of it, and pass to each other."""

    incumbent: Incumbent
    budget: Budget
    start: Ints  # it may lack pairs, as -1, or break limits
    is_start_given: bool = False  # by the caller, and not by a greedy rule
    prices: Prices = attrs.field(init=False)  # there once the openers have had their turn
    leads: list[Lead] = attrs.Factory(list)
    near_misses: deque[Solution] = attrs.Factory(lambda: deque(maxlen=1))
    """Cheap solutions that break a rule which their search does not know."""
    pair_bound: Floats | None = None  # for each pair: a bound on the solutions that use it
    is_tree_enough: bool = False  # the proof's own bound holds every limit

    @property
    def form(self) -> Form:
        """What is to be solved."""
        return self.incumbent.form


class Method(Protocol):
    """An algorithm that advances task by task, and tells the incumbent what it finds."""

    @classmethod
    def of(cls, shared: Shared) -> Self | None:
        """Return the method at its start, if it supports the form and suits it."""

    def plan(self) -> Task:
        """Return the next task."""

    def share(self) -> float:
        """Return the share of all work that it asks for now; 0 if it has nothing to do."""


class Opener(Method, Protocol):
    """A method that needs no prices and may end the call, so that it first works by itself."""

    head_start: float
    """For so much work."""


class Helper(Protocol):
    """A method that only improves the best solution, with any number of tasks at once."""

    def plan(self) -> Task:
        """Return the next task."""


class Search(Protocol):
    """A method that can always go on, with any number of tasks at once."""

    is_at_home: bool
    """The form is of its own kind, so that the searches after it wait."""

    @classmethod
    def of(cls, shared: Shared) -> Self | None:
        """Return the search at its start, if it supports the form."""

    @property
    def fresh(self) -> float:
        """The least cost that it has reached without the help of another's solution."""

    def plan(self) -> Task:
        """Return the next task."""
