"""An answer."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gapkopt.model import checker, display
from gapkopt.model.errors import InvalidInputError, import_extra
from gapkopt.model.instance import Instance, check_instance
from gapkopt.model.labels import Locator, carried, some
from gapkopt.model.numbers import TOLERANCE, show
from gapkopt.model.objective import (
    Contribution,
    add,
    cost_parts,
    goal_part,
    has_costs,
    measure,
    value_part,
)
from gapkopt.model.places import as_plan, by_label
from gapkopt.model.shapes import squeezed
from gapkopt.model.size import check_size
from gapkopt.model.sparse import Moves
from gapkopt.model.tolerance import sums
from gapkopt.model.totals import Plan
from gapkopt.model.value import Array, Value, assemble, read_only
from gapkopt.model.violation import Violation

if TYPE_CHECKING:
    import pandas as pd

# Pickles of release 0.1.0 look for Violation in this module.
__all__ = ["UNASSIGNED", "Assignment", "Violation", "as_start", "check_assignment", "is_better"]

UNASSIGNED = -1
"""The agent of a job that is left out."""


@attrs.frozen(init=False, eq=False, repr=False, slots=False)
class Assignment(Value):
    """An agent for each job. It may be infeasible.

    Parameters
    ----------
    instance
        The problem.
    agent_of
        The index of each job's agent, or `UNASSIGNED`. Or a mapping or Series from every job to
        its agent or None, by label on both sides.

    Examples
    --------
    >>> instance = Instance([[4, 1, 3], [2, 5, 2]], [2, 3, 2], [4, 4], sense="min")
    >>> plan = Assignment(instance, [0, 0, 1])
    >>> plan.objective, plan.feasible
    (7, False)
    >>> print(*plan.violations)
    agent 0 has 5, over its limit of 4 in capacities
    """

    instance: Instance
    agent_of: Array

    def __init__(self, instance: Instance, agent_of: ArrayLike | Mapping[Any, Any]) -> None:
        check_instance(instance)
        agents = as_plan("agent_of", agent_of, instance.agents, instance.jobs, whole=True)
        self._set(instance=instance, agent_of=agents)

    @classmethod
    def from_dict(cls, instance: Instance, mapping: Mapping[Any, Any]) -> Self:
        """Return the assignment that `to_dict` describes. Jobs that are not named are left out.

        Examples
        --------
        >>> instance = Instance([4, 1], 1, 2, sense="min", agents=[7, 8], jobs=["x", "y"])
        >>> Assignment.from_dict(instance, {"y": 8}).to_dict()
        {'x': None, 'y': 8}
        """
        check_instance(instance)
        return cls(instance, by_label("mapping", mapping, instance.agents, instance.jobs))

    def _compared(self) -> tuple[Instance, Array]:
        # A shortlist only guides `assign`: it does not make the plan another one.
        return self.instance.with_candidates(None), self.agent_of

    @cached_property
    def _plan(self) -> Plan:
        instance = self.instance
        stored = instance._kinds.find(self.agent_of)
        placed = (stored >= 0).nonzero()[0]
        opened = np.zeros(len(instance.agents), bool)
        opened[self.agent_of[placed]] = True
        held = None if instance.opening_costs is None else opened
        return Plan(self.agent_of, stored, placed, opened, held)

    @property
    def _opened(self) -> Array:
        return self._plan.opened

    @cached_property
    def objective(self) -> float:
        """Level 0: the total value, with costs and goals of priority 0.

        It is an exact `int` for whole data. A misplaced job adds nothing.
        """
        instance, plan = self.instance, self._plan
        values = instance._kinds.pairs.values
        if values.dtype.kind == "i" and instance.unassigned is None and not has_costs(instance):
            return int(sum(values[plan.stored[plan.placed]].tolist()))
        return add(*self._parts)

    @property
    def objective_parts(self) -> dict[str, float]:
        """What adds up to the objective, by argument.

        "values" includes the jobs left out. "opening_costs", "overload_costs", "peak_cost" and
        soft "limits" follow if the instance has them, and are negative under "max". Last come
        the "goals" of priority 0.
        """
        return {part.name: add(part) for part in self._parts}

    @cached_property
    def measures(self) -> tuple[float, ...]:
        """Each goal's measure, in order, before its `cost`: an exact `int` for whole weights."""
        both = zip(self.instance.goals, self.instance._goal_terms, strict=True)
        return tuple(measure(goal, terms, self._plan) for goal, terms in both)

    @cached_property
    def _levels(self) -> tuple[float, ...]:
        """Each level's value in the instance's sense, highest priority first."""
        return tuple(
            add(goal_part(self.instance, self.measures, priority)) if priority else self.objective
            for priority in self.instance._priorities
        )

    @cached_property
    def loads(self) -> Array:
        """Each agent's load, shaped as the capacities."""
        weights, plan = self.instance._kinds.pairs.weights, self._plan
        agent, stored = self.agent_of[plan.placed], plan.stored[plan.placed]
        loads = [sums(agent, row[stored], len(plan.opened)) for row in weights]
        return read_only(squeezed(np.array(loads, weights.dtype)))

    @property
    def slack(self) -> Array:
        """Capacity less load; negative where an agent is overloaded."""
        return read_only(self.instance.capacities - self.loads)

    @cached_property
    def feasible(self) -> bool:
        """Whether no rule is broken."""
        return next(checker.faults(self.instance, self._plan), None) is None

    @cached_property
    def violations(self) -> tuple[Violation, ...]:
        """Every broken rule."""
        faults = checker.faults(self.instance, self._plan)
        return tuple(violation for fault in faults for violation in fault.violations)

    @cached_property
    def _total_violation(self) -> float:
        """The sum of the amounts of `violations`, found without wording or listing them."""
        return sum(fault.amount for fault in checker.faults(self.instance, self._plan))

    def jobs_of(self, agent: Hashable) -> Array:
        """Return the indices of an agent's jobs. `agent` is a label or, failing that, an index.

        `UNASSIGNED` gives the jobs left out.
        """
        agents = self.instance.agents
        if agent in agents:
            agent = agents.index(agent)
        elif not isinstance(agent, int | np.integer) or not UNASSIGNED <= agent < len(agents):
            raise InvalidInputError(f"agent is {agent!r}: the agents are {some(agents)}")
        return np.flatnonzero(self.agent_of == agent)

    def to_dict(self) -> dict[Any, Any]:
        """Return each job's agent, by label; None for a job that is left out."""
        labels = [*self.instance.agents, None]
        return dict(
            zip(self.instance.jobs, [labels[i] for i in self.agent_of.tolist()], strict=True)
        )

    def moves(self) -> Moves:
        """Return weights for a `Limit` or `Goal`: 1 for each pair that moves a job from its agent.

        They go by label, so they serve an instance that has gained or lost jobs or agents. New
        jobs, and those left out here, move for free. Leaving a job out is no move.

        Examples
        --------
        >>> from gapkopt import Goal
        >>> instance = Instance([[4, 1, 3], [2, 5, 2]], 1, 3, sense="min")
        >>> fewest = Goal(Assignment(instance, [0, 0, 1]).moves(), minimize="sum", priority=1)
        >>> Assignment(instance.replace(goals=[fewest]), [1, 0, 1]).measures
        (1,)
        """
        agents = self.instance.agents
        return Moves(agents, self.instance.jobs, np.arange(len(agents)), self.agent_of)

    def changes(self, old: "Assignment") -> list[tuple[Any, Any, Any]]:
        """Return `(job, from, to)`, by label, for each job whose agent differs in `old`.

        None stands for a job that is left out, or that one of the instances does not have.

        Examples
        --------
        >>> instance = Instance([[4, 1], [2, 5]], 1, 2, sense="min", agents=["a", "b"])
        >>> Assignment(instance, [1, 0]).changes(Assignment(instance, [0, 0]))
        [(0, 'a', 'b')]
        """
        check_assignment(old, "old")
        before, after = old.instance, self.instance
        job = carried("old", "jobs", before.jobs, Locator(after.jobs))
        agent = carried("old", "agents", before.agents, Locator(after.agents))
        source = np.full(len(after.jobs), UNASSIGNED)
        source[job[job >= 0]] = old.agent_of[job >= 0]
        # An agent that is gone differs from every agent, and from none.
        stay = np.append(np.where(agent < 0, -2, agent), UNASSIGNED)[source]
        origins, targets = [*before.agents, None], [*after.agents, None]
        moved = np.flatnonzero(stay != self.agent_of).tolist()
        gone = np.flatnonzero((job < 0) & (old.agent_of >= 0)).tolist()
        found = [(after.jobs[j], origins[source[j]], targets[self.agent_of[j]]) for j in moved]
        return found + [(before.jobs[j], origins[old.agent_of[j]], None) for j in gone]

    def to_matrix(self) -> Array:
        """Return (m, n) booleans that mark the pairs in use."""
        m, n = self.instance.shape
        check_size(m * n)
        return np.asarray(self.agent_of == np.arange(m)[:, None])

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each job, with its agent, value and weights. Needs pandas."""
        frame: pd.DataFrame = import_extra("pandas", "pandas").DataFrame(display.job_table(self))
        return frame

    def load_summary(self, *, long: bool = False) -> "pd.DataFrame":
        """Return a row for each agent: its jobs, loads, capacities and slack. Needs pandas.

        If the instance has such costs, the overload and the opening cost paid are there too.
        With `long` there is a row for each agent and resource, which suits many resources.
        """
        columns = display.long_table(self) if long else display.agent_table(self)
        frame: pd.DataFrame = import_extra("pandas", "pandas").DataFrame(columns)
        return frame

    @cached_property
    def _parts(self) -> list[Contribution]:
        instance = self.instance
        parts = [value_part(instance, self._plan)]
        if has_costs(instance):
            parts += cost_parts(instance, self._plan, self.loads)
        if any(goal.priority == 0 for goal in instance.goals):
            parts.append(goal_part(instance, self.measures, 0))
        return parts

    def __repr__(self) -> str:
        facts = f"objective={show(self.objective)}, feasible={self.feasible}"
        return f"Assignment({len(self.agent_of)} jobs, {facts})"

    def __str__(self) -> str:
        lines = repr(self), *display.lines(self), *map(display.as_text, display.tables(self))
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        parts = "".join(f"<p>{line}</p>" for line in display.lines(self))
        tables = "".join(map(display.as_html, display.tables(self)))
        return f"<p><code>{self!r}</code></p>{parts}{tables}"


def as_start(instance: Instance, initial: Any) -> Assignment | None:
    """Return the option `initial` as an assignment of `instance`, or None if it is None.

    An assignment of another instance is matched by label. Jobs that it or a mapping does not
    have, and those whose agent is gone, start left out.
    """
    if initial is None or (isinstance(initial, Assignment) and initial.instance is instance):
        return initial
    if isinstance(initial, Assignment):
        old, agent_of = initial.instance, np.full(len(instance.jobs), UNASSIGNED)
        agent = carried("initial", "agents", old.agents, Locator(instance.agents), may_grow=True)
        job = carried("initial", "jobs", old.jobs, Locator(instance.jobs))
        agent_of[job[job >= 0]] = np.append(agent, UNASSIGNED)[initial.agent_of[job >= 0]]
    else:
        agent_of = as_plan("initial", initial, instance.agents, instance.jobs)
    return assemble(Assignment, {"instance": instance, "agent_of": agent_of})


def is_better(plan: Assignment, other: Assignment) -> bool:
    """Say whether a plan beats another of its instance by levels. Feasibility does not count.

    At every level but the last, floats within `TOLERANCE` of each other tie.
    """
    *higher, last = zip(plan._levels, other._levels, strict=True)
    for a, b in higher:
        is_exact = isinstance(a, int) or isinstance(b, int)
        if a != b and (is_exact or abs(a - b) > TOLERANCE * max(abs(a), abs(b))):
            break
    else:
        a, b = last
    return a < b if plan.instance.sense == "min" else a > b


def check_assignment(assignment: object, name: str = "assignment") -> None:
    """Raise unless an argument is an assignment."""
    if not isinstance(assignment, Assignment):
        raise InvalidInputError(f"{name} is a {type(assignment).__name__}: give an Assignment")
