"""A list of agents under any titles: which column names them, and which limit them."""

import re
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal

from gapkopt.io import titles
from gapkopt.io.cells import unprotect
from gapkopt.io.headers import RULES, feature_of, listed, naming_hint
from gapkopt.io.lists import free_columns, is_numeric, list_in, without_margins
from gapkopt.io.sheet import Page, Sheet
from gapkopt.io.titles import phrase, says
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.lookalikes import folded


def key_of(cell: str) -> str:
    """Return what is equal for two ways to type a name: "Art" and "art ", or "2" and "2.0"."""
    key = folded(unprotect(cell.strip()))
    if re.fullmatch(r"\d+\.0+|\d(?:\.\d+)?e\+\d\d", key):
        return format(Decimal(key).normalize(), "f")
    return key


def agents_in(pages: Iterable[Page], renamed: Mapping[str, str]) -> list[Sheet]:
    """Return those pages as lists that have rows."""
    found = (list_in(page, renamed) for page in pages)
    return [without_margins(sheet) for sheet in found if sheet and sheet.lines]


def naming_columns(sheet: Sheet) -> list[str]:
    """Return the columns by which people could name the agents, the most likely first."""

    def doubt(name: str) -> int:
        title = sheet.titles[name]
        is_named = says(titles.NAME, title) or says(titles.ID, title) or name == "agent"
        return 2 * (len(sheet.filled(name)) < len(sheet.lines)) + (not title or not is_named)

    first = next(iter(sheet.columns))
    names = [name for name in free_columns(sheet) if name not in RULES]
    names = [
        name
        for name in names
        if not is_numeric(sheet, name)
        or (name == first and not says(titles.CAPACITY, sheet.titles[name]))
        or (sheet.titles[name] and says(titles.ID, sheet.titles[name]))
        or says(titles.ANOTHER, sheet.titles[name]) > says(titles.CAPACITY, sheet.titles[name])
        or name == "agent"
    ]
    return sorted(names, key=doubt)


def best_column(sheets: list[Sheet], keys: Collection[str]) -> tuple[Sheet, str, int] | None:
    """Return the list and its column that have the most of some `keys`, and how many."""
    found = [
        (sheet, name, len(set(map(key_of, sheet.filled(name))).intersection(keys)))
        for sheet in sheets
        for name in naming_columns(sheet)
    ]
    return max(found, key=lambda entry: entry[2], default=None)


def groupings(sheet: Sheet) -> list[tuple[str, str]]:
    """Return columns such as "supervisor" and "supervisor capacity", in pairs."""
    limits = [name for name in free_columns(sheet) if says(titles.CAPACITY, sheet.titles[name])]
    limits = [name for name in limits if is_numeric(sheet, name)]
    found = []
    for name in (name for name in free_columns(sheet) if limits and name not in limits):
        own = set(phrase(sheet.titles[name]).split()) - {"name", "id"}
        repeats = len(sheet.filled(name)) < sum(map(bool, map(str.strip, sheet.columns[name])))
        is_label = sheet.titles[name] == sheet.titles.get("agent")
        for limit in (x for x in limits if own and own < set(phrase(sheet.titles[x]).split())):
            is_amount = is_numeric(sheet, name) and not any(
                says(x, sheet.titles[name]) for x in (titles.ANOTHER, titles.ID)
            )
            if not is_label and not is_amount and (repeats or name == "group" or len(limits) > 1):
                found.append((name, limit))
    # Of "project capacity" and "supervisor capacity", one is the agent's own.
    if limits and {limit for _, limit in found} == set(limits):
        distinct = [x for x in found if len(sheet.filled(x[0])) == len(sheet.lines)]
        found = [x for x in found if x[0] == "group" or x not in distinct[:1]]
    return list({limit: (name, limit) for name, limit in found[::-1]}.values())[::-1]


def amounts(sheet: Sheet) -> list[str]:
    """Return the columns of numbers that are no id, count, cost or rule."""
    grouped = {name for pair in groupings(sheet) for name in pair}
    labels = {sheet.titles.get(kind) for kind in ("agent", "job")}
    known = (*RULES, "agent", "job", "copies", "agent_copies", "group", "group_capacity")
    others = titles.ID, titles.COUNT, titles.COST, titles.PROFIT, titles.STAMP, titles.MINIMUM
    return [
        name
        for name in free_columns(sheet)
        if is_numeric(sheet, name) and name not in (*known, *grouped) and not feature_of(name)[0]
        if not (title := sheet.titles[name]) or title not in labels
        if name.startswith(("weight", "capacity"))
        or not any(says(pattern, title) for pattern in others)
        or says(titles.CAPACITY, title)
        or (not title and name != next(iter(sheet.columns)))
    ]


def capacity_column(sheet: Sheet, *, counts: bool = False) -> str | None:
    """Return the one column of capacities, if any. With `counts`, it may be titled "count"."""
    if "capacity" in sheet.columns:
        return "capacity"
    found = amounts(sheet)
    for pattern in (titles.CAPACITY, titles.SIZE):
        found = [name for name in found if says(pattern, sheet.titles[name])] or found
    if counts and not found:
        found = [name for name in free_columns(sheet) if says(titles.COUNT, sheet.titles[name])]
    if len(found) > 1:
        raise InvalidInputError(
            f"in {sheet.page.name}, any of {listed(sheet.titles[name] for name in found)} may be "
            f"the capacity: {naming_hint('capacity')}"
        )
    return next(iter(found), None)


def least_column(sheet: Sheet) -> str:
    """Return the column of least loads, such as "Min" or "minimum size", or else "min_load"."""
    pattern = re.compile(rf"^(?:{titles.MINIMUM.pattern})(?: (?:size|load|capacity|\w+s))?$")
    found = [x for x in free_columns(sheet) if says(pattern, sheet.titles[x]) and x not in RULES]
    return found[0] if len(found) == 1 and "min_load" not in sheet.columns else "min_load"
