"""What a solution's file says besides each job's agent: the objective's parts, and broken rules.

Only instances with costs of agents or rules between jobs get these, so that other files keep
their layout.
"""

from collections.abc import Sequence
from typing import Any

from gapkopt.io.cells import protect
from gapkopt.io.json_values import can_hold
from gapkopt.io.sheet import Output
from gapkopt.model import display
from gapkopt.model.assignment import Assignment, Violation
from gapkopt.model.instance import features
from gapkopt.model.labels import positions
from gapkopt.model.objective import has_costs
from gapkopt.model.ranks import rank_counts


def _parts(assignment: Assignment) -> dict[str, float]:
    return assignment.objective_parts if has_costs(assignment.instance) else {}


def _violations(assignment: Assignment) -> Sequence[Violation]:
    return assignment.violations if features(assignment.instance) else ()


def _facts(violation: Violation) -> dict[str, Any]:
    return {"limit": violation.limit, "amount": violation.amount, "message": str(violation)}


def to_content(assignment: Assignment) -> dict[str, Any]:
    """Return further keys for JSON."""
    broken = [
        _facts(x)
        | ({} if x.group is None else {"group": x.group if can_hold(x.group) else str(x.group)})
        for x in _violations(assignment)
    ]
    content: dict[str, Any] = {
        "objective_parts": _parts(assignment),
        "measures": list(assignment.measures),
    }
    content["violations"] = broken
    return {key: item for key, item in content.items() if item}


def add_sheets(tables: dict[str, Output], assignment: Assignment) -> dict[str, Output]:
    """Return the sheets of a workbook, with those of choices, goals, parts and violations."""
    added = {}
    if counts := rank_counts(assignment.instance, assignment.agent_of):
        added["Choices"] = Output(["choice", "jobs"], [list(counts), list(counts.values())])
    if assignment.instance.goals:
        goals = display.goal_table(assignment)
        goals["goal"] = list(map(protect, goals["goal"]))
        added["Goals"] = Output(list(goals), list(goals.values()))
    if parts := _parts(assignment):
        amounts = [*parts.values(), assignment.objective]
        added["Objective"] = Output(["part", "amount"], [[*parts, "objective"], amounts])
    if broken := list(map(_facts, _violations(assignment))):
        columns = zip(*(facts.values() for facts in broken), strict=True)
        added["Violations"] = Output(list(broken[0]), list(columns))
    return tables | added


def add_columns(tables: dict[str, Output], assignment: Assignment) -> dict[str, Output]:
    """Return the table of jobs alone, with further columns, since CSV has no other sheets.

    A cost stands in the first row, so that the sum of its column is right.
    """
    title, table = next(iter(tables.items()))
    if not (n := len(assignment.agent_of)):
        return {title: table}
    costs = list(_parts(assignment).items())[1:]
    added: dict[str, list[str | float]] = {name: [x, *[""] * (n - 1)] for name, x in costs}
    if messages := _by_job(assignment):
        added["violations"] = [
            protect("; ".join(messages[j])) if j in messages else "" for j in range(n)
        ]
    return {title: Output([*table.header, *added], [*table.columns, *added.values()])}


def _by_job(assignment: Assignment) -> dict[int, list[str]]:
    """Return each violation by the first job that it concerns, or else by the first of all."""
    if not (violations := _violations(assignment)):
        return {}
    place = positions(assignment.instance.jobs)
    first = {agent: job for job, agent in reversed(assignment.to_dict().items())}
    found: dict[int, list[str]] = {}
    for violation in violations:
        at_agent = None if violation.agent is None else first.get(violation.agent)
        jobs = (violation.job, *violation.jobs[:1], at_agent)
        row = next((place[job] for job in jobs if job is not None), 0)
        found.setdefault(row, []).append(str(violation))
    return found
