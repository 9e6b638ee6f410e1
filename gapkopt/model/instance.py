"""The problem."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self, Unpack

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gapkopt.model import build, edit
from gapkopt.model.arguments import Arguments, JobGroups, Sense, never
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.goal import Goal
from gapkopt.model.groups import Groups
from gapkopt.model.kinds import Kinds
from gapkopt.model.labels import AXES, Aligner, Labels, as_labels
from gapkopt.model.limit import Limit, Numbers
from gapkopt.model.match import Matcher
from gapkopt.model.pairs import Pairs
from gapkopt.model.restate import Copies, restated
from gapkopt.model.shapes import squeezed
from gapkopt.model.size import check_size
from gapkopt.model.terms import Terms
from gapkopt.model.value import Array, Value, assemble, read_only

__all__ = ["COSTS", "UNUSED", "Instance", "JobGroups", "Sense", "check_instance", "features"]

COSTS = ("opening_costs", "max_agents", "overload_costs", "peak_cost")
UNUSED: dict[str, Any] = dict.fromkeys((*COSTS, "together", "apart"))
UNUSED |= {"limits": (), "goals": ()}
"""The attributes for costs of agents, rules and goals, as they read when not in use."""


@attrs.frozen(init=False, eq=False, repr=False, slots=False)
class Instance(Value):
    """A generalized assignment problem: m agents (rows), n jobs (columns), r resources.

    Inputs are copied. Frames, Series and mappings keep their labels and are aligned by them;
    lists and arrays go by position. Each argument can be read back as an attribute; a limit
    that limits nothing reads as None, and one resource has no axis of its own. `values`,
    `weights` and `capacities` may each be one number, if other arguments or labels give m and n.

    Parameters
    ----------
    values
        Costs or profits: (m, n), or (n,) if the same at every agent. An infinitely bad value
        forbids the pair. Integers are kept exactly up to 2**63 - 1, unless floats stand
        beside them; larger ones become floats.
    weights
        (m, n) or (n,); for several resources (r, m, n) or (r, 1, n). Not negative.
    capacities
        (m,) or (r, m). Not negative; may be infinite.
    sense
        "min" for costs, "max" for profits.
    allowed
        (m, n) booleans: the pairs that may be used. The numbers of other pairs are ignored.
    unassigned
        What a job adds to the objective if it is left out: a scalar or (n,). None or an
        infinitely bad value means that the job must be placed.
    min_loads
        The least load of each agent: a scalar, or shaped as `capacities`.
    min_jobs, max_jobs
        Limits on each agent's number of jobs: a scalar or (m,).
    opening_costs
        Paid for each agent that has a job: a scalar or (m,). If given, even as 0, an empty
        agent is free of its lower limits. Like the two costs below, it is not negative, and is
        added to the objective under "min" and subtracted under "max".
    max_agents
        At most so many agents have jobs.
    overload_costs
        Paid for each unit of load above the capacity: a scalar, or shaped as `capacities`.
        None or infinity keeps a capacity hard.
    peak_cost
        Paid for each unit of the largest load, for each resource: a scalar or (r,).
    together
        Groups of job labels. A group has one agent, or is left out whole.
    apart
        Groups of job labels, or a (k, 2) array of pairs. No two of a group share an agent.
    limits
        A sequence of `Limit`.
    goals
        A sequence of `Goal`.
    agents, jobs, resources
        Distinct labels. The default is the positions.

    Raises
    ------
    InvalidInputError
        If an argument is malformed or contradicts another.

    Examples
    --------
    >>> Instance([[4, 1, 3], [2, 5, 2]], [2, 3, 2], [4, 4], sense="min")
    Instance(2 agents, 3 jobs, 6 pairs, sense='min')
    >>> Instance([[4, 1], [2, 5]], 1, 1, sense="min").capacities  # one job an agent
    array([1, 1])
    """

    sense: Sense
    _kinds: Kinds
    capacities: Array
    unassigned: Array | None
    min_loads: Array | None
    min_jobs: Array | None
    max_jobs: Array | None
    agents: Labels
    jobs: Labels
    resources: Labels
    _shortlist: Array | None
    opening_costs: Array | None
    max_agents: int | None
    overload_costs: Array | None
    peak_cost: float | Array | None
    together: Groups | None
    apart: Groups | None
    limits: tuple[Limit, ...]
    goals: tuple[Goal, ...]

    def __init__(
        self,
        values: Numbers,
        weights: Numbers,
        capacities: Numbers,
        *,
        sense: Sense,
        allowed: Numbers | None = None,
        unassigned: Numbers | None = None,
        min_loads: Numbers | None = None,
        min_jobs: Numbers | None = None,
        max_jobs: Numbers | None = None,
        opening_costs: Numbers | None = None,
        max_agents: int | None = None,
        overload_costs: Numbers | None = None,
        peak_cost: Numbers | None = None,
        together: JobGroups | None = None,
        apart: JobGroups | None = None,
        limits: Iterable[Limit] | None = None,
        goals: Iterable[Goal] | None = None,
        agents: Iterable[Hashable] | None = None,
        jobs: Iterable[Hashable] | None = None,
        resources: Iterable[Hashable] | None = None,
    ) -> None:
        aligner = Aligner(agents=agents, jobs=jobs, resources=resources)
        costs = opening_costs, max_agents, overload_costs, peak_cost
        rules = together, apart, limits, goals
        options = build.OptionalArguments(unassigned, min_loads, min_jobs, max_jobs, *costs, *rules)
        draft = build.draft_matrices(aligner, values, weights, capacities, allowed, options)
        self._fill(build.finish(aligner, draft, sense, options))
        self._match({})

    @classmethod
    def from_pairs(
        cls,
        agent: ArrayLike,
        job: ArrayLike,
        values: ArrayLike,
        weights: ArrayLike,
        capacities: Numbers,
        *,
        sense: Sense,
        unassigned: Numbers | None = None,
        min_loads: Numbers | None = None,
        min_jobs: Numbers | None = None,
        max_jobs: Numbers | None = None,
        opening_costs: Numbers | None = None,
        max_agents: int | None = None,
        overload_costs: Numbers | None = None,
        peak_cost: Numbers | None = None,
        together: JobGroups | None = None,
        apart: JobGroups | None = None,
        limits: Iterable[Limit] | None = None,
        goals: Iterable[Goal] | None = None,
        agents: Iterable[Hashable] | None = None,
        jobs: Iterable[Hashable] | None = None,
        resources: Iterable[Hashable] | None = None,
    ) -> Self:
        """Build an instance from its allowed pairs, without any m by n array.

        `agent`, `job` (both indices) and `values` have one entry a pair; `weights` has too, or
        a row of them for each resource. The number of jobs is that of `jobs` if given, and
        otherwise just covers `job` and `unassigned`. `values`, `weights` and `capacities` may
        each be one number; unless other arguments tell, the agents then just cover `agent`.
        The rest is as for `Instance`.

        Examples
        --------
        >>> Instance.from_pairs([0, 1, 1], [0, 0, 1], [4, 2, 5], [2, 2, 3], [4, 4], sense="min")
        Instance(2 agents, 2 jobs, 3 pairs, sense='min')
        """
        aligner = Aligner(indexed=True, agents=agents, jobs=jobs, resources=resources)
        columns = {"agent": agent, "job": job, "values": values, "weights": weights}
        costs = opening_costs, max_agents, overload_costs, peak_cost
        rules = together, apart, limits, goals
        options = build.OptionalArguments(unassigned, min_loads, min_jobs, max_jobs, *costs, *rules)
        draft = build.draft_pairs(aligner, columns, capacities, options)
        return assemble(cls, build.finish(aligner, draft, sense, options))._match({})

    @classmethod
    def from_table(
        cls,
        pairs: Any,
        capacities: Any = None,
        *,
        sense: Sense | None = None,
        agent: str = "agent",
        job: str = "job",
        value: str | float | None = None,
        weight: str | Sequence[str] | float | None = None,
        columns: Mapping[str, str | Sequence[str]] | None = None,
        words: Mapping[str, float | None] | None = None,
        unlisted: float | None = None,
        unassigned: Numbers | None = None,
        min_loads: Numbers | None = None,
        min_jobs: Numbers | None = None,
        max_jobs: Numbers | None = None,
        opening_costs: Numbers | None = None,
        max_agents: int | None = None,
        overload_costs: Numbers | None = None,
        peak_cost: Numbers | None = None,
        together: JobGroups | None = None,
        apart: JobGroups | None = None,
        limits: Iterable[Limit] | None = None,
        goals: Iterable[Goal] | None = None,
        agents: Iterable[Hashable] | None = None,
        jobs: Iterable[Hashable] | None = None,
    ) -> Self:
        """Build an instance from a table in memory, which means what its file means to `read`.

        Labels keep their types. The page on file formats has the layouts and their columns.

        Parameters
        ----------
        pairs
            A DataFrame or LazyFrame of pandas or Polars, a pyarrow Table, or a mapping of columns.
            It has a row for each pair, for each person's choices or for each job, or is a matrix.
            A cell under "together" or "apart", or one of choices, may be a list.
        capacities
            A mapping or Series from agent to capacity, or to a mapping by resource. Or a table
            with a row for each agent, whose columns take the place of those in `pairs`. Or one
            number, for all the agents that `pairs` names. Or None, if `pairs` has the capacities.
        agent, job
            The names of the label columns.
        value
            The name of the value column, or one number for all pairs. The default is "cost",
            "profit" or "value".
        weight
            The name of the weight column, or one for each resource, or one number for all pairs.
            The default is the columns that `capacities` has too, or else "weight", or else the
            only column left.
        columns, words, unlisted
            As for `read`.
        opening_costs, max_agents, overload_costs, peak_cost, together, apart, limits, goals
            As for `Instance`. An argument takes the place of its column.
        sense, unassigned, min_loads, min_jobs, max_jobs, agents, jobs
            As for `Instance`. By default agents have the order of `capacities`, and jobs that
            of their first rows.

        Warns
        -----
        UserWarning
            If labels look like slips, such as "north" beside "NORTH". They are kept as they are.

        Examples
        --------
        >>> pairs = {"agent": ["a", "b"], "job": ["x", "x"], "cost": [4, 2], "weight": [1, 3]}
        >>> Instance.from_table(pairs, {"a": 2, "b": 2}, sense="min").agents
        ('a', 'b')
        """
        from gapkopt.io.frame_arguments import read_frames  # The reader itself builds instances.

        given: dict[str, Any] = {"unassigned": unassigned, "min_loads": min_loads}
        given |= {"min_jobs": min_jobs, "max_jobs": max_jobs}
        given |= {"opening_costs": opening_costs, "max_agents": max_agents}
        given |= {"overload_costs": overload_costs, "peak_cost": peak_cost}
        given |= {"together": together, "apart": apart, "limits": limits, "goals": goals}
        given |= {"agents": agents, "jobs": jobs}
        names: dict[str, Any] = {"agent": agent, "job": job, "value": value, "weight": weight}
        names |= {"sense": sense, "columns": columns, "words": words, "unlisted": unlisted}
        found = read_frames(pairs, capacities, names, given)
        return found if isinstance(found, cls) else assemble(cls, found._fields())

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of agents and jobs."""
        return self._kinds.shape

    @property
    def pairs(self) -> Pairs:
        """The allowed pairs. Those that equal agents or jobs share are listed on first use."""
        return self._kinds.listed

    @property
    def values(self) -> Array:
        """The (m, n) values, infinitely bad where forbidden. Built anew on each use."""
        return self._matrix(self.pairs.values, never(self.sense))

    @property
    def weights(self) -> Array:
        """The (m, n) or (r, m, n) weights, 0 where forbidden. Built anew on each use."""
        return self._matrix(squeezed(self.pairs.weights), 0)

    @property
    def allowed(self) -> Array:
        """The (m, n) booleans that mark the allowed pairs. Built anew on each use."""
        return self._matrix(np.ones(len(self.pairs), dtype=bool), False)

    @property
    def candidates(self) -> Array | None:
        """The (m, n) booleans that mark the shortlist for `assign`, or None if there is none."""
        return None if self._shortlist is None else self._matrix(self._shortlist, False)

    def replace(self, **arguments: Unpack[Arguments]) -> Self:
        """Return a copy with these arguments of `Instance` changed. It shares what is unchanged.

        A forbidden pair stays so, unless `allowed` comes with `values` and `weights`. Labels
        without `values` rename by position. With them, or with numbers of another shape, agents
        and jobs may come and go: what is kept must then fit, and rules go by their labels.

        Examples
        --------
        >>> instance = Instance([[4, 1, 3], [2, 5, 2]], [2, 3, 2], [4, 4], sense="min")
        >>> instance.replace(capacities=[7, 3], max_jobs=2).capacities
        array([7, 3])
        """
        given: dict[str, Any] = dict(arguments)
        if unknown := given.keys() - Arguments.__optional_keys__:
            raise InvalidInputError(f"{min(unknown)} is not an argument of Instance")
        labels = {axis: given[axis] for axis in AXES if axis in given}
        given |= {axis: as_labels(axis, x) for axis, x in labels.items() if x is not None}
        if edit.is_another_problem(self._fields(), given):
            return type(self)(**edit.all_arguments(self._fields(), given))
        named = self._renamed(edit.labels_given(self._fields(), given)) if labels else self
        return named._changed(edit.changed_fields(named._fields(), given))

    def pin(self, mapping: Mapping[Any, Any]) -> Self:
        """Return a copy in which these jobs must go to these agents, all by label.

        A job's other pairs become forbidden, and it may no longer be left out. None pins an
        optional job to being left out.

        Examples
        --------
        >>> Instance([[4, 1], [2, 5]], 1, 2, sense="min", jobs=["x", "y"]).pin({"y": 1}).allowed
        array([[ True, False],
               [ True,  True]])
        """
        return self._changed(edit.pinned_fields(self._fields(), mapping))

    def with_candidates(self, candidates: Numbers | None) -> Self:
        """Return this instance with another shortlist: the way to write your own `reduce`.

        `candidates` is (m, n) booleans, or one for each of `pairs`, or None for no shortlist.
        """
        if candidates is None:
            return self._with(_shortlist=None)
        aligner = Aligner.of(agents=self.agents, jobs=self.jobs)
        marks = aligner.numbers("candidates", candidates, "agents", "jobs")
        mask = build.as_mask("candidates", marks, [self.shape, (len(self.pairs),)])
        listed = mask if mask.ndim == 1 else mask[self.pairs.agent, self.pairs.job]
        return self._with(_shortlist=listed)

    @cached_property
    def _terms(self) -> tuple[Terms, ...]:
        """The terms of each limit."""
        return self._matcher().match("limits", self.limits, {}) if self.limits else ()

    @cached_property
    def _goal_terms(self) -> tuple[Terms, ...]:
        """The terms of each goal."""
        return self._matcher().match("goals", self.goals, {}) if self.goals else ()

    @cached_property
    def _load_terms(self) -> tuple[Terms, ...]:
        """The terms of each resource, then those of the number of jobs if that is limited."""
        matcher, r = self._matcher(), len(self.resources)
        peaks = [0] * r if self.peak_cost is None else np.atleast_1d(self.peak_cost).tolist()
        found = [matcher.loads(k, self.min_loads, self.overload_costs, peaks[k]) for k in range(r)]
        if self.min_jobs is not None or self.max_jobs is not None:
            found.append(matcher.counts(self.min_jobs, self.max_jobs))
        return tuple(found)

    @cached_property
    def _priorities(self) -> tuple[int, ...]:
        """The priority of each level, highest first. 0 is always among them."""
        return tuple(sorted({0, *(goal.priority for goal in self.goals)}, reverse=True))

    def _matcher(self) -> Matcher:
        return Matcher(self._kinds, self.capacities, self.agents, self.jobs, self.resources)

    def _match(self, known: dict[int, Terms]) -> Self:
        """Match the limits and goals now, to raise for a misfit. Some may be `known`, by id."""
        if self.limits or self.goals:
            matcher = self._matcher()
            self._set(_terms=matcher.match("limits", self.limits, known))
            self._set(_goal_terms=matcher.match("goals", self.goals, known))
        return self

    def _fill(self, fields: dict[str, Any]) -> None:
        # Pickles of earlier releases lack some attributes, and list all pairs.
        fields = UNUSED | fields
        if "pairs" in fields:
            shape = len(fields["agents"]), len(fields["jobs"])
            fields["_kinds"] = Kinds(fields.pop("pairs"), shape)
        super()._fill(fields)

    def _compared(self) -> Iterable[Any]:
        # Limits and goals are equal if they mean the same, whether given by label or by position.
        aims = tuple((g.minimize, g.maximize, g.cost, g.priority) for g in self.goals)
        meant = {"limits": self._terms, "goals": (self._goal_terms, aims)}
        return (self._fields() | meant).values()

    def _with(self, **changes: Any) -> Self:
        fields = self._fields() | changes
        fields |= {name: fields[name] or None for name in ("together", "apart")}
        fields |= {name: tuple(fields[name] or ()) for name in ("limits", "goals")}
        changed = assemble(type(self), fields)
        if changes.keys() & {"pairs", "_kinds", "agents", "jobs", "resources"}:
            return changed
        both = zip(self.limits + self.goals, self._terms + self._goal_terms, strict=True)
        stale = "utilization" if "capacities" in changes else None
        return changed._match({id(item): terms for item, terms in both if item._weights != stale})

    def _changed(self, changes: dict[str, Any]) -> Self:
        """Return a copy for a user, who must hear at once of a limit or goal that does not fit."""
        changed = self._with(**changes)
        return changed if "_terms" in vars(changed) else changed._match({})

    def _restated(self, agents: Copies, jobs: Copies) -> dict[str, Any]:
        """Return the limits and the goals by position, for copies of the agents and jobs."""
        both = {"limits": self._terms, "goals": self._goal_terms}
        return {
            name: [restated(*x, agents, jobs) for x in zip(getattr(self, name), terms, strict=True)]
            for name, terms in both.items()
        }

    def _renamed(self, labels: dict[str, Any]) -> Self:
        new = self._fields() | labels
        changes = self._restated(Copies(new["agents"]), Copies(new["jobs"]))
        resource = {None: None} | dict(zip(self.resources, new["resources"], strict=True))
        changes = {k: [x._with(resource=resource[x.resource]) for x in changes[k]] for k in changes}
        changes |= {k: new[k] and new[k]._with(jobs=new["jobs"]) for k in ("together", "apart")}
        return self._with(**labels, **changes)

    def _matrix(self, per_pair: Array, absent: float) -> Array:
        m, n = self.shape
        check_size(m * n)
        dtype = per_pair.dtype if len(self.pairs) == m * n else np.result_type(per_pair, absent)
        matrix = np.empty((*per_pair.shape[:-1], m, n), dtype=dtype)
        if len(self.pairs) < m * n:
            matrix.fill(absent)
        matrix[..., self.pairs.agent, self.pairs.job] = per_pair
        return read_only(matrix)

    def __repr__(self) -> str:
        m, n = self.shape
        resources = f"{len(self.resources)} resources, " if len(self.resources) > 1 else ""
        sizes = f"{m} agents, {n} jobs, {self._kinds.count} pairs"
        extras = f", with {', '.join(used)}" if (used := features(self)) else ""
        return f"Instance({sizes}, {resources}sense={self.sense!r}{extras})"


def features(instance: Instance) -> list[str]:
    """Return the names of the costs of agents, rules and goals that an instance uses."""
    found = ((name, getattr(instance, name)) for name in UNUSED)
    return [name for name, x in found if (x if isinstance(x, tuple) else x is not None)]


def check_instance(instance: object) -> None:
    """Raise unless an argument is an instance."""
    if not isinstance(instance, Instance):
        raise InvalidInputError(f"instance is a {type(instance).__name__}: give an Instance")
