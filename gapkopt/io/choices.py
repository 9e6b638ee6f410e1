"""The layout of choices: a row for each person, and columns that name agents, best first."""

import difflib
from collections.abc import Mapping
from itertools import combinations
from math import inf
from typing import NamedTuple

import numpy as np

from gapkopt.io import agent_list, choice_columns, lists, titles
from gapkopt.io.agent_list import key_of, naming_columns
from gapkopt.io.axes import Axis, axis_of, listed_axis
from gapkopt.io.cells import ERRORS, labels_from
from gapkopt.io.choice_cells import names_in, vocabulary
from gapkopt.io.choice_columns import Ranks
from gapkopt.io.cost_columns import RuleColumns
from gapkopt.io.headers import listed, naming_hint
from gapkopt.io.long_table import settle_sense
from gapkopt.io.options import Account, ReadOptions
from gapkopt.io.resources import Resource, labels
from gapkopt.io.sheet import Sheet
from gapkopt.io.titles import says
from gapkopt.io.two_lists import shared_resources
from gapkopt.io.words import with_unlisted
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance
from gapkopt.model.value import Array


class _Names(NamedTuple):
    """The agents, and the index of each by the key of every name that it has."""

    axis: Axis
    by_key: dict[str, int]


def from_choices(
    sheet: Sheet, ranks: Ranks, tables: list[Sheet], options: ReadOptions, account: Account
) -> Instance:
    """Return the instance in a list of people. Any of `tables` may be the list of agents."""
    sense = settle_sense(options.sense, "min")
    spare = [name for name in lists.free_columns(sheet) if name not in ranks]
    sheet = lists.labelled(sheet, "job", spare, options.renamed, account)
    cells = list(dict.fromkeys(cell for name in ranks for cell in sheet.filled(name)))
    names = _listed(cells, tables, options, account) or _as_chosen(cells, len(ranks) == 1, options)
    table = next(iter(names.axis.rows), None)
    account.sheets += [sheet, *filter(None, [table])]
    account.check_named(options.renamed)
    jobs = listed_axis("job", sheet, options.given.get("jobs"))
    in_order = len(ranks) == 1 and _is_ranking(sheet, next(iter(ranks)), names, account)
    agent, row, rank = _pairs(sheet, ranks, names, in_order)
    if options.unlisted is not None:
        shape = len(names.axis.labels), len(sheet.lines)
        agent, row, rank = with_unlisted(agent, row, rank, shape, options.unlisted)
    found, options = _resources(sheet, table, ranks, options, account)
    amounts = [x.weight for x in found if x.weight]
    taken = [(sheet, name) for name in amounts]
    rules = RuleColumns(names.axis, jobs, found, options, account, taken, unasked=True)
    parsed = rules.parse([sheet.cells(name) for name in amounts])
    loads = [numbers.weights(row) for numbers in parsed]
    arguments = rules.arguments(sense, labels(sheet, found, options.resources) if amounts else None)
    _check_chosen(sheet, row, jobs, arguments["unassigned"])
    _doubt_others(sheet, names, account)
    chosen = listed(sheet.titles[name] for name in ranks)
    is_ranked = in_order or len(ranks) > 1
    account.aim = f"the sum of the ranks in {chosen}" if is_ranked else ""
    account.notes += [f"all choices in {chosen} are equally good"] * (not is_ranked)
    instance = Instance.from_pairs(
        agent,
        jobs.rows[sheet][row],
        rank,
        loads or options.weight(),
        rules.capacities(),
        **arguments,
    )
    return rules.replicated(instance)


def _listed(
    cells: list[str], tables: list[Sheet], options: ReadOptions, account: Account
) -> _Names | None:
    """Return the agents of the table that the choices name, labelled as they name them."""
    known = choice_columns.known_keys(tables)
    keys = {key_of(name) for cell in cells for name in names_in(cell, known)}
    table, column, count = agent_list.best_column(tables, keys) or (None, "", 0)
    is_given = isinstance(options.capacities, dict)
    if table is None and is_given:
        raise InvalidInputError("the table of capacities has no column that names the agents")
    if table is None or not (count or is_given or "capacity" in table.columns):
        return None
    columns = dict.fromkeys([column, *naming_columns(table)])
    if "agent" not in options.renamed or "agent" not in table.columns:
        table = table.with_alias("agent", column)
    table = lists.labelled(table, "agent", [], options.renamed, account)
    axis = axis_of("agent", [table], options.given.get("agents"))
    index: dict[str, int] = {}
    for name in (name for name in columns if len(table.filled(name)) == len(table.lines)):
        own = zip(map(key_of, table.columns[name]), axis.rows[table].tolist(), strict=True)
        # A slip in an id must not pass for a number in some other column.
        if name == column or not lists.is_numeric(table, name) or not keys & set(index):
            index = dict(own) | index
    if not keys & set(index) and count:
        lists.labelled(table.with_alias("agent", column), "agent", [], {}, account)
    return _Names(axis, index)


def _as_chosen(cells: list[str], are_lists: bool, options: ReadOptions) -> _Names:
    """Return the agents that someone chose, for want of a table of them."""
    known, first = vocabulary(cells, are_lists=are_lists), dict[str, str]()
    for name in (name for cell in cells if cell not in ERRORS for name in names_in(cell, known)):
        first.setdefault(key_of(name), name)
    given = options.given.get("agents")
    found = labels_from(first.values()) if given is None else list(given)
    keys = first if given is None else [key_of(str(label)) for label in found]
    return _Names(Axis("agent", found, {}, "the choices"), {key: i for i, key in enumerate(keys)})


def _is_ranking(sheet: Sheet, column: str, names: _Names, account: Account) -> bool:
    """Say whether the one column of choices lists them best first, rather than as ticked boxes."""
    title = sheet.titles[column]
    if column.startswith(("choices ", "ranking")):
        return column == "ranking"
    rows = [
        list(map(key_of, names_in(x, names.by_key))) for x in sheet.filled(column, lists.SAMPLE)
    ]
    is_complete = len(rows) > 1 and all(set(row) == set(rows[0]) for row in rows)
    if says(titles.IN_ORDER, title) or is_complete:
        return True
    pairs = {pair for row in rows for pair in combinations(row, 2)}
    if "pref" in titles.phrase(title) and any(pair[::-1] in pairs for pair in pairs):
        account.doubts.append(
            f"the choices in a cell of {title!r} are read as equally good; if they are in order, "
            f"give columns={{'ranking': {title!r}}} (--column ranking NAME)"
        )
    return False


def _pairs(sheet: Sheet, ranks: Ranks, names: _Names, in_order: bool) -> tuple[Array, Array, Array]:
    """Return the agent, the row and the rank of each choice. A repeated one keeps its best rank."""
    found: list[tuple[int, int, int]] = []
    for column, rank in ranks.items():
        cells, codes = sheet.coded(column, repeats=True)
        chosen = []
        for k, cell in enumerate(cells):
            own = names_in(cell, names.by_key)
            if unknown := [name for name in own if key_of(name) not in names.by_key]:
                raise _no_agent(sheet.where(int((codes == k).argmax()), column), unknown[0], names)
            chosen.append([names.by_key[key_of(name)] for name in own])
        for row, code in enumerate(codes.tolist()):
            found += [(i, row, rank + k * in_order) for k, i in enumerate(chosen[code])]
    agent, rows, values = np.array(found, np.int64).reshape(-1, 3).T
    best = np.unique(rows * len(names.axis.labels) + agent, return_index=True)[1]
    return agent[best], rows[best], values[best]


def _no_agent(where: str, name: str, names: _Names) -> InvalidInputError:
    table = next(iter(names.axis.rows), None)
    among = f" in {table.page.name}" if table else ""
    cure = f"the agents are {listed(map(str, names.axis.labels))}"
    for key in difflib.get_close_matches(key_of(name), names.by_key, 1):
        cure = f"is {names.axis.labels[names.by_key[key]]!r} meant?"
    return InvalidInputError(f"{where}: {str(name)!r:.80} names no agent{among}; {cure}")


def _resources(
    sheet: Sheet,
    table: Sheet | None,
    ranks: Mapping[str, int],
    options: ReadOptions,
    account: Account,
) -> tuple[list[Resource], ReadOptions]:
    """Return the resources, and the options with a capacity if nothing gives one."""
    is_weighed = "weight" in sheet.columns and options.weights is None
    weight = "weight" if is_weighed else ""
    if table is None:
        if options.capacities is None:
            account.doubts.append(
                "nothing gives the agents' capacities, so they have none: give capacities= "
                "(--capacities) as a number or a file"
            )
            options = options._replace(capacities=inf)
        return [Resource(weight, "capacity", "min_load")], options
    shared = [x for x in shared_resources(sheet, table, options) if x.weight not in ranks]
    if shared and options.weights is None and "capacity" not in table.columns:
        sure = [x for x in shared if says(titles.SIZE, sheet.titles[x.weight]) or options.resources]
        if sure or not any(says(titles.CAPACITY, title) for title in table.titles.values()):
            return sure or shared, options
    capacity = agent_list.capacity_column(table, counts=True)
    if capacity is None and not isinstance(options.capacities, float | int):
        is_limited = "max_jobs" in table.columns or "max_jobs" in options.given
        options = options._replace(capacities=inf if is_limited else 1)
        account.doubts += [
            f"{table.page.name} has no column of capacities, so each agent takes one job: "
            f"{naming_hint('capacity')}"
        ] * (not is_limited)
    if capacity and (title := table.titles[capacity]) and "capacity" not in options.renamed:
        usual = titles.CAPACITY, titles.SIZE, titles.COUNT, titles.MAYBE_COUNT, titles.PERSON
        if not any(says(x, word) for word in titles.phrase(title).split() for x in usual):
            account.doubts.append(
                f"the column {title!r} of {table.page.name} is read as the capacity, since it has "
                f"the only numbers; to say so, {naming_hint('capacity')}"
            )
    return [Resource(weight, capacity or "capacity", agent_list.least_column(table))], options


def _check_chosen(sheet: Sheet, row: Array, jobs: Axis, unassigned: object) -> None:
    """Raise for a person who must be placed, and has no choice."""
    has_none = np.bincount(row, minlength=len(sheet.lines)) == 0
    if isinstance(unassigned, np.ndarray) and unassigned.shape == (len(jobs.labels),):
        for k in np.flatnonzero(has_none & np.isinf(unassigned[jobs.rows[sheet]]))[:1].tolist():
            raise InvalidInputError(
                f"{sheet.where(k)}: {jobs.labels[jobs.rows[sheet][k]]!r} made no choice; delete "
                "the row, or give the agents not chosen a rank with unlisted= (--unlisted)"
            )


def _doubt_others(sheet: Sheet, names: _Names, account: Account) -> None:
    """Note the columns that name agents but were not read as choices."""
    for name in lists.free_columns(sheet):
        title, cells = sheet.titles[name], sheet.filled(name, lists.SAMPLE)
        is_read = title in sheet.used or title == choice_columns.ADDED
        is_word = not lists.is_numeric(sheet, name) or says(titles.CHOICE, title)
        if not is_read and is_word and all(key_of(cell) in names.by_key for cell in cells):
            account.doubts.append(
                f"the column {title!r} names agents, but is ignored; if it holds choices, list "
                f"them all with {choice_columns.HINT}"
            )
