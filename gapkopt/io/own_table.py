"""The user's own table with each job's agent added, and the plan that such a table holds."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

from gapkopt.io import lists
from gapkopt.io.agent_list import key_of
from gapkopt.io.cells import Broken, Held, Typed, protect, unprotect
from gapkopt.io.choice_columns import ADDED
from gapkopt.io.headers import listed, naming_hint
from gapkopt.io.numerals import is_number
from gapkopt.io.sheet import Output, Page, Sheet
from gapkopt.io.titles import row_of_grid
from gapkopt.model.assignment import Assignment
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.labels import Labels

Entry = tuple[str, str | None]
"""A job and its agent, as text."""


class _Found(NamedTuple):
    """A table, and the job that each row is for, or if they run `across`, each column."""

    sheet: Sheet
    jobs: list[str]
    across: bool


def original(job: Hashable) -> Hashable:
    """Return the job of which a label such as ("x", 2) is a copy."""
    while isinstance(job, tuple) and len(job) == 2 and type(job[1]) is int:
        job = job[0]
    return job


def tally(names: Iterable[str], separator: str) -> str:
    """List names, with "x ×3" for one that repeats."""
    return separator.join(x + f" ×{n}" * (n > 1) for x, n in Counter(names).items())


def _texts(cells: Iterable[str], known: set[str]) -> list[str]:
    """Return each cell as the `known` label that it stands for, if any."""
    alike = {key_of(label): label for label in known}
    texts = (str(x.item) if isinstance(x, Held) else unprotect(x.strip()) for x in cells)
    return [text if text in known else alike.get(key_of(text), text) for text in texts]


def _find(pages: Sequence[Page], jobs: Labels, renamed: Mapping[str, str]) -> _Found:
    """Return where a table has the jobs: the column or the header that names most of them."""
    known = {str(original(job)) for job in jobs}
    sheets = list(filter(None, (lists.list_in(page, renamed) for page in pages)))
    found = []
    for sheet in map(lists.with_full_names, sheets):
        is_named = "job" in sheet.columns and renamed.get("job") != ""
        for name in ["job"] if is_named else lists.free_columns(sheet):
            if key_of(sheet.titles[name]) != ADDED:
                found.append(_Found(sheet, _texts(sheet.columns[name], known), False))
        titles = [x if x in known else row_of_grid(x) or x for x in sheet.titles.values()]
        found.append(_Found(sheet, _texts(titles, known), True))

    def score(place: _Found) -> tuple[int, int]:
        own = set(place.jobs) - {""}
        return len(own & known), -len(own - known)

    best = max(map(score, found), default=(0, 0))
    is_numbered = known == set(map(str, range(len(known))))
    if is_numbered and best[0] < len(known) and sheets:
        return _by_position(sheets[0], len(known), renamed)
    if not best[0]:
        raise InvalidInputError(f"no column has the jobs, such as {listed(sorted(known)[:3])}")
    first, *rivals = (place for place in found if score(place) == best)
    if any(place.sheet is first.sheet and place.jobs != first.jobs for place in rivals):
        raise InvalidInputError(f"several columns could have the jobs: {naming_hint('job')}")
    return first


def _by_position(sheet: Sheet, n: int, renamed: Mapping[str, str]) -> _Found:
    """Return a table whose jobs have no labels: a list's rows, or a matrix's last columns."""
    numbers = list(map(str, range(n)))
    is_list = any(sheet.titles.values()) or renamed.get("job") == ""
    spare = len(sheet.lines if is_list else sheet.columns) - n
    if spare not in (0, 1):
        raise InvalidInputError(f"{sheet.page.name} does not have the {n} jobs")
    return _Found(sheet, numbers + [""] * spare if is_list else [""] * spare + numbers, not is_list)


def _kept(cell: str) -> str | float:
    """Return a cell to be written as it was, except that no text becomes a formula."""
    if isinstance(cell, Typed):
        return cell.number
    is_plain = not isinstance(cell, Held | Broken) and (is_number(cell) or cell[:1] == "'")
    return str(cell) if is_plain or not cell.strip() else protect(cell.strip())


def with_agents(pages: Sequence[Page], plan: Assignment, renamed: Mapping[str, str]) -> Output:
    """Return the table of jobs with a further column, or if jobs are its columns, a further row."""
    sheet, jobs, across = _find(pages, plan.instance.jobs, renamed)
    agents: dict[str, list[str]] = {}
    for job, agent in plan.to_dict().items():
        agents.setdefault(str(original(job)), []).extend([str(agent)] * (agent is not None))
    if lacking := agents.keys() - set(jobs):
        raise InvalidInputError(f"{sheet.page.name} lacks the jobs {listed(sorted(lacking))}")
    added = [protect(tally(agents[job], "; ")) if agents.get(job) else "" for job in jobs]
    names = [x for x, title in sheet.titles.items() if x != "full name" and key_of(title) != ADDED]
    header = [str(_kept(sheet.titles[name])) for name in names]
    columns = [list(map(_kept, sheet.columns[name])) for name in names]
    if not across:
        return Output([*header, ADDED], [*columns, added])
    added[0] = added[0] or ADDED
    return Output(header, [[*column, cell] for column, cell in zip(columns, added, strict=False)])


def has_plan(page: Page) -> bool:
    """Say whether a page is a table to which the agents were added."""
    top = lists.header_of(page)
    if top and ADDED in map(key_of, top[1]):
        return True
    sheet = lists.list_in(page, {})
    return bool(sheet and sheet.lines and next(iter(sheet.columns.values()))[-1].strip() == ADDED)


def entries_in(page: Page, jobs: Labels) -> tuple[list[Entry], list[str]]:
    """Return the jobs and agents in a table that `with_agents` made, and the place of each."""
    sheet, names, across = _find([page], jobs, {})
    if across:
        cells = [column[-1] for column in sheet.columns.values()]
    else:
        cells = sheet.labels(sheet.named(ADDED) or "")
    copies: dict[str, list[str]] = {}
    for job in jobs:
        copies.setdefault(str(original(job)), []).append(str(job))
    found: dict[Entry, str] = {}
    for k, (name, cell) in enumerate(zip(names, cells, strict=True)):
        text = unprotect(cell.strip())
        if name not in copies and (across or not text):  # A total, or a job with no copies.
            continue
        own = copies.get(name, [name])
        agents: list[str | None] = [text or None] if len(own) == 1 else [*_untallied(text)]
        agents += [None] * (len(own) - len(agents))
        place = sheet.where(-1 if across else k)
        if len(agents) > len(own):
            raise InvalidInputError(f"{place}: {name!r} has more agents than its {len(own)} copies")
        found |= {entry: place for entry in zip(own, agents, strict=True) if entry not in found}
    return list(found), list(found.values())


def _untallied(text: str) -> list[str]:
    parts = (re.fullmatch(r"\s*(.*?)(?: ×(\d{1,7}))?\s*", x, re.S) for x in text.split(";"))
    return [part[1] for part in parts if part and part[1] for _ in range(int(part[2] or 1))]
