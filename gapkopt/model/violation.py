"""What the checker reports."""

from typing import Any

import attrs


@attrs.frozen(repr=False, getstate_setstate=False)
class Violation:
    """One broken rule. `str` gives it as a sentence.

    Attributes
    ----------
    limit
        The argument of `Instance` that is broken: "capacities", "min_loads", "min_jobs",
        "max_jobs", "allowed", "unassigned", "max_agents", "together", "apart" or "limits".
    amount
        By how much, in the limit's own unit; 1 for a misplaced job. For a group, the fewest
        jobs that must move.
    agent, job, resource
        The labels concerned, or None.
    jobs
        The labels of a group that is not together, of the jobs that meet but must be apart, or
        of the jobs that count towards a `Limit`. Otherwise empty.
    index
        The position of the rule in `together`, `apart` or `limits`, or None.
    name
        The name of the `Limit`, or None.
    group
        For a `Limit` with `agent_groups` or `job_groups`, the sum that is broken, as its key in
        a mapping of bounds. Otherwise None.
    """

    limit: str
    amount: float
    agent: Any = None
    job: Any = None
    resource: Any = None
    _message: str = attrs.field(default="", eq=False)
    jobs: tuple[Any, ...] = attrs.field(default=(), kw_only=True)
    index: int | None = attrs.field(default=None, kw_only=True)
    name: str | None = attrs.field(default=None, kw_only=True)
    group: Any = attrs.field(default=None, kw_only=True)

    def __str__(self) -> str:
        return self._message

    def __repr__(self) -> str:
        names = ["limit", "amount", "agent", "job", "resource"]
        names += [] if self.index is None else ["jobs", "index", "name"]
        names += [] if self.group is None else ["group"]
        return f"Violation({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles of earlier releases lack the last fields.
        for field in attrs.fields(Violation):
            object.__setattr__(self, field.name, state.get(field.name, field.default))
