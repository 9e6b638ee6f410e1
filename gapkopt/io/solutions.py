"""Solutions as tables and as JSON: each job's agent, by label."""

import math
import unicodedata
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import attrs
import numpy as np

from gapkopt.io import findings, json_format, own_table, xlsx_format
from gapkopt.io.cells import WHOLE, protect, unprotect
from gapkopt.io.choice_columns import ADDED
from gapkopt.io.json_values import can_hold, label_from
from gapkopt.io.sheet import Book, Output, Page, Sheet, no_header
from gapkopt.io.totals import says_total
from gapkopt.model import display
from gapkopt.model.assignment import UNASSIGNED, Assignment
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance
from gapkopt.model.labels import Labels, some
from gapkopt.model.result import Result

KIND = "gapkopt-solution"
VERSION = 1


def _by_text(kind: str, labels: Labels) -> dict[Hashable, int]:
    """Return each label's position by its text, which is all that a table keeps of it."""
    place: dict[Hashable, int] = {str(label): k for k, label in enumerate(labels)}
    if len(place) < len(labels):
        raise InvalidInputError(f"two {kind} have labels that read the same as text: use .json")
    return place


def _cell(item: Any) -> str | float:
    if item is None:
        return ""
    if isinstance(item, str):
        return f"'{item}" if item[:1] == "-" and WHOLE.fullmatch(item) else protect(item)
    return item if type(item) is int else protect(str(item))


def _cells(name: str, column: Any) -> Sequence[str | float]:
    return list(map(_cell, column) if name in ("job", "agent", "resource") else column.tolist())


def to_outputs(assignment: Assignment) -> dict[str, Output]:
    """Return a table of the jobs, and one of the agents."""
    _by_text("agents", assignment.instance.agents)
    _by_text("jobs", assignment.instance.jobs)
    *agents, loads = display.load_tables(assignment)
    tables = {"Assignment": display.job_table(assignment), "Loads": loads}
    tables |= {"Agents": agents[0]} if agents else {}
    return {title: Output(list(t), list(map(_cells, t, t.values()))) for title, t in tables.items()}


class Listing(NamedTuple):
    """A file's rows, the index of each job and agent as it writes them, and each row's place."""

    entries: Sequence[tuple[Hashable, Hashable]]
    jobs: dict[Hashable, int]
    agents: dict[Hashable, int]
    where: Callable[[int], str]


def _in_sheet(sheet: Sheet, instance: Instance) -> Listing:
    """Return the rows of a table with the columns job and agent."""
    jobs, agents = (
        [unprotect(c) if c else None for c in sheet.labels(k)] for k in ("job", "agent")
    )
    places = _by_text("jobs", instance.jobs), _by_text("agents", instance.agents)
    entries = list(zip(jobs, agents, strict=True))
    if entries and says_total(jobs[-1]) and jobs[-1] not in places[0] and agents[-1] is None:
        entries.pop()
    return Listing(entries, *places, sheet.where)


def _in_own_table(page: Page, instance: Instance) -> Listing:
    entries, where = own_table.entries_in(page, instance.jobs)
    places = _by_text("jobs", instance.jobs), _by_text("agents", instance.agents)
    return Listing(entries, *places, where.__getitem__)


def from_book(book: Book, instance: Instance, *, partial: bool) -> Assignment:
    """Return the assignment on the first sheet with jobs and agents, if no other sheet differs."""
    tables = xlsx_format.tables_in(book, {"agent", "job"}, {})
    for title, page in book.items():
        is_other = title in tables and tables[title].named(ADDED) is None
        if not page.hidden and not is_other and own_table.has_plan(page):
            return _assemble(instance, _in_own_table(page, instance), partial)
    if not tables:
        raise InvalidInputError(no_header(list(book.values()), {"agent", "job"}, None))
    first, *others = tables
    found = {first: _assemble(instance, _in_sheet(tables[first], instance), partial)}
    for title in others:
        with suppress(InvalidInputError):  # Such a sheet is no solution: the pairs, perhaps.
            found[title] = _assemble(instance, _in_sheet(tables[title], instance), False)
    if any(assignment != found[first] for assignment in found.values()):
        raise InvalidInputError(
            f"the sheets {list(found)} hold different solutions: keep one, or hide the rest"
        )
    return found[first]


def _json_label(label: Hashable) -> Hashable:
    return label if label is None or can_hold(label) else str(label)


def format_json(solution: Assignment | Result) -> str:
    """Return a solution as JSON; a result keeps its status and bound too."""
    assignment = solution.assignment if isinstance(solution, Result) else solution
    content: dict[str, Any] = {"objective": solution.objective}
    if isinstance(solution, Result):
        gap = solution.gap if solution.gap != math.inf else None
        content = {"status": solution.status, **content, "bound": solution.bound, "gap": gap}
        content |= {"runtime": solution.runtime, "reason": solution.reason}
        if len(solution.levels) > 1 or (assignment and assignment.instance.goals):
            content["levels"] = [attrs.asdict(level) for level in solution.levels]
    if assignment is not None:
        content |= findings.to_content(assignment)
    content["assignment"] = assignment and [
        {"job": _json_label(job), "agent": _json_label(agent)}
        for job, agent in assignment.to_dict().items()
    ]
    return json_format.dump(KIND, VERSION, content)


def parse_json(text: str, instance: Instance, *, partial: bool) -> Assignment:
    """Return the assignment in a JSON text."""
    rows = json_format.load(text, KIND, VERSION).get("assignment")
    if not isinstance(rows, list):
        raise InvalidInputError("it holds no assignment")
    entries = []
    for k, row in enumerate(rows):
        if not isinstance(row, dict) or not {"job", "agent"} <= row.keys():
            raise InvalidInputError(f"assignment[{k}] must be an object with 'job' and 'agent'")
        job, agent = (label_from(row[key]) for key in ("job", "agent"))
        entries.append((_json_label(job), _json_label(agent)))
    jobs, agents = (
        {_json_label(label): k for k, label in enumerate(labels)}
        for labels in (instance.jobs, instance.agents)
    )
    listing = Listing(entries, jobs, agents, lambda k: f"assignment[{k}]")
    return _assemble(instance, listing, partial)


def _with_spellings(place: dict[Hashable, int]) -> dict[Hashable, int]:
    """Add the other Unicode spelling of accented labels, which some systems save."""
    accented = [label for label in place if isinstance(label, str) and not label.isascii()]
    spellings: dict[Hashable, int] = {
        unicodedata.normalize(form, label): place[label]
        for label in accented
        for form in ("NFC", "NFD")
    }
    return spellings | place


def _assemble(instance: Instance, listing: Listing, partial: bool) -> Assignment:
    """Return the assignment. If `partial`, jobs and agents may have come and gone since."""
    entries, where = listing.entries, listing.where
    jobs, agents = _with_spellings(listing.jobs), _with_spellings(listing.agents)
    agent_of, seen = np.full(len(instance.jobs), UNASSIGNED), np.zeros(len(instance.jobs), bool)
    for k, (job, agent) in enumerate(entries):
        if job is None:
            raise InvalidInputError(f"{where(k)}: the job is missing")
        if partial and (job not in jobs or agent not in agents):
            continue
        if job not in jobs:
            raise InvalidInputError(f"{where(k)}: the instance has no job {job!r:.60}")
        if agent is not None and agent not in agents:
            raise InvalidInputError(f"{where(k)}: the instance has no agent {agent!r:.60}")
        if seen[jobs[job]]:
            raise InvalidInputError(f"{where(k)}: job {job!r} is listed twice")
        seen[jobs[job]], agent_of[jobs[job]] = True, UNASSIGNED if agent is None else agents[agent]
    missing = [instance.jobs[j] for j in np.flatnonzero(~seen).tolist()]
    if missing and not (partial and seen.any()):
        raise InvalidInputError(f"it lacks job {some(missing)}; list a job left out with no agent")
    return Assignment(instance, agent_of)
