"""A matrix among other columns, as a form gives it: with times, remarks, capacities or words."""

import re
from collections import Counter
from collections.abc import Container, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from gapkopt.io import choice_columns, lists, titles, words
from gapkopt.io.agent_list import best_column, capacity_column, key_of
from gapkopt.io.block import Block
from gapkopt.io.cells import Broken
from gapkopt.io.cost_columns import given_twice
from gapkopt.io.headers import RULES, VALUES, feature_of, standard_names
from gapkopt.io.matrix_labels import Matrix, all_words, split_alone
from gapkopt.io.numerals import is_number
from gapkopt.io.options import Account, ReadOptions
from gapkopt.io.sheet import Sheet
from gapkopt.io.titles import phrase, row_of_grid, says
from gapkopt.model.errors import InvalidInputError

_CAPACITY = re.compile(r"^(?:[ck]apa[cz]i[td]\w*|(?:\w+ )?(?:slots|places|seats|spots)|platze)$")
CAPACITY_COLUMN = re.compile(rf"{_CAPACITY.pattern}|^(?:quota|limit|max(?:imum)? \w+s)$")
_ID = re.compile(r"^(?:\w+ )?id$|^(?:no|nr|)$")


class Wide(NamedTuple):
    """The matrix, and lists with what else the table says of each agent and each job."""

    matrix: Matrix
    rows: str
    """What the rows of the table are: "agent" or "job"."""
    sides: dict[str, list[Sheet]]
    words: words.Words
    is_ranked: bool

    def names_of(self, kind: str) -> set[str]:
        """Return the columns that say something of the agents, or of the jobs."""
        return {name for sheet in self.sides[kind] for name in sheet.columns}


def split(block: Block, agents: list[Sheet], options: ReadOptions, account: Account) -> Wide | None:
    """Take the other columns off a matrix; return None if it is a plain one, or none at all."""
    header = block.text[0].tolist()
    if any(isinstance(cell, Broken) for cell in header):
        return None  # The reader of plain matrices names the fault.
    ranks = {} if options.words else _ranks(block)
    known = options.words or ranks
    is_headed = all_words(list(filter(None, header))) or (known and not is_number(header[0]))
    is_headed = is_headed and 2 * sum(words.word_of(x) in known for x in header) < len(header)
    if len(block.text) < 2 or not is_headed:
        return None
    sheet = _sheet(block, header, options)
    keys = choice_columns.known_keys(agents)
    label = _label(sheet, known, keys)
    inner = [
        name for name in sheet.columns if name != label and _is_inner(sheet, name, known, options)
    ]
    inner = _of_one_grid(sheet, inner, known)
    across = {name: row_of_grid(sheet.titles[name]) or sheet.titles[name] for name in inner}
    if len(set(across.values())) < len(inner) or not _share_a_question(sheet, inner):
        across = {name: sheet.titles[name] for name in inner}
    are_agents = 2 * sum(key_of(title) in keys for title in across.values()) > len(inner)
    is_asked = any(row_of_grid(x) and says(titles.IN_ORDER, x) for x in sheet.titles.values())
    is_job = "job" in options.renamed or (
        "agent" not in options.renamed and (are_agents or is_asked or bool(ranks))
    )
    kind, other = ("job", "agent") if is_job else ("agent", "job")
    if kind == "agent" and "capacity" not in options.renamed:
        sheet, inner = _with_capacity(sheet, inner, options)
    across = {name: across[name] for name in inner}
    outer = [name for name in sheet.columns if name != label and name not in across]
    edge = _edge(sheet, label, other, options)
    is_plain = not (known or outer or edge is not None or _is_wide(agents))
    if is_plain and label in (None, next(iter(sheet.columns))):
        return None
    if len(inner) < 2 or _is_long(sheet, label, kind, outer):
        return None
    if label is None and next(iter(sheet.columns)) in across:
        split_alone(block[:, _places(header, across, options)], {})  # It refuses doubtful ids.
    sides: dict[str, list[Sheet]] = {"agent": [], "job": []}
    if edge is not None:
        sides[other].append(_row_as_list(sheet, edge, other, across))
        sheet, block = sheet.without({edge}), block[np.arange(len(block.text)) != edge + 1]
    if label is not None:
        sheet = (
            sheet if kind in sheet.columns or _is_split(sheet) else sheet.with_alias(kind, label)
        )
        sheet = lists.labelled(sheet, kind, outer, options.renamed, account)
    _doubt_dropped(sheet, outer, account)
    sheet.used.update(sheet.titles[name] for name in inner)
    down = sheet.labels(kind) if kind in sheet.columns else None
    cells, tops = block[1:, _places(header, across, options)], list(across.values())
    matrix = Matrix(cells.turned(), tops, down) if is_job else Matrix(cells, down, tops)
    sides[kind].append(sheet)
    sides["agent"] += _agents_listed(agents, matrix, sides["agent"])
    return Wide(matrix, kind, sides, known, bool(ranks))


def _agents_listed(tables: list[Sheet], matrix: Matrix, own: list[Sheet]) -> list[Sheet]:
    """Return the table that names the matrix's agents, with its columns' standard names."""
    keys = set(map(key_of, matrix.agents or ()))
    table, column, count = best_column(tables, keys) or (None, "", 0)
    if table is None or not count:
        if tables and any("capacity" in sheet.columns for sheet in own):
            raise given_twice("capacities", own[0].titles["capacity"])
        return []
    table = table.with_alias("agent", column)
    capacity = capacity_column(table, counts=True)
    return [table.with_alias("capacity", capacity) if capacity else table]


def _ranks(block: Block) -> words.Words:
    """Return the values of cells such as "1st choice", if several columns have such."""
    found = list(filter(None, map(words.ranks_in, block.text[1 : lists.SAMPLE].T)))
    return {word: rank for own in found for word, rank in own.items()} if len(found) > 1 else {}


def _names(header: list[str], options: ReadOptions) -> list[str]:
    """Return a distinct name for each column."""
    names = standard_names(header, options.renamed)
    first = {name: k for k, name in reversed(list(enumerate(names)))}
    return [x if x and first[x] == k else f"column {k + 1}" for k, x in enumerate(names)]


def _places(header: list[str], names: Container[str], options: ReadOptions) -> list[int]:
    return [k for k, name in enumerate(_names(header, options)) if name in names]


def _sheet(block: Block, header: list[str], options: ReadOptions) -> Sheet:
    names = _names(header, options)
    columns = dict(zip(names, block.text[1:].T.tolist(), strict=True))
    own = dict(zip(names, header, strict=True))
    return Sheet(block.page, own, {}, columns, block.place[1:, 0, 0].tolist())


def _is_split(sheet: Sheet) -> bool:
    return any(says(titles.FIRST_NAME, title) for title in sheet.titles.values())


def _holds_values(sheet: Sheet, name: str, known: words.Words) -> bool:
    cells = sheet.filled(name, lists.SAMPLE)
    if any(isinstance(cell, Broken) for cell in cells):  # A formula with no result yet.
        return name != next(iter(sheet.columns))
    return not cells or any(is_number(cell) or words.word_of(cell) in known for cell in cells)


def _is_id(sheet: Sheet, name: str) -> bool:
    title = sheet.titles[name]
    return says(_ID, title) if title else name == next(iter(sheet.columns))


def _label(sheet: Sheet, known: words.Words, agents: set[str]) -> str | None:
    """Return the column that labels the rows."""
    if named := [kind for kind in ("agent", "job") if kind in sheet.columns]:
        return named[0]
    first = next(iter(sheet.columns))
    texts = [x for x in lists.free_columns(sheet) if not _holds_values(sheet, x, known)]
    texts = [name for name in texts if not lists.is_stamp(sheet, name)]
    ids = [x for x in sheet.columns if _is_id(sheet, x) and sheet.filled(x, 1)]
    found = lists.label_columns(sheet, texts + ids) or [x for x in (*texts, *ids) if x == first]
    # Numbers label the rows beside words, under "Student", or beside the agents' columns.
    is_agent, *others = (key_of(title) in agents for title in sheet.titles.values())
    is_side = known or says(titles.PERSON, sheet.titles[first]) or (any(others) and not is_agent)
    is_label = not _holds_values(sheet, first, known) or (
        is_side and lists.is_numeric(sheet, first)
    )
    return next(iter(found), first if is_label else None)


def _is_inner(sheet: Sheet, name: str, known: words.Words, options: ReadOptions) -> bool:
    """Say whether a column belongs to the matrix."""
    title = sheet.titles[name]
    is_standard = name in (*RULES, *VALUES, "capacity", "weight") and not feature_of(name)[0]
    if is_standard or name in options.renamed or title == choice_columns.ADDED:
        return False
    if _is_id(sheet, name) and len(sheet.filled(name)) == len(sheet.lines):
        return False
    is_text = any(says(x, title) for x in (titles.REMARK, titles.STAMP, titles.NAME))
    if is_text and not row_of_grid(title):
        return lists.is_numeric(sheet, name) and "phone" not in phrase(title)
    return _holds_values(sheet, name, known)


def _of_one_grid(sheet: Sheet, inner: list[str], known: words.Words) -> list[str]:
    """Keep the columns of one question, and add those titled alike whose cells are all faulty."""
    if known:  # Among words, a column of numbers alone is something else.
        cells = {name: set(map(words.word_of, sheet.filled(name))) for name in inner}
        inner = [x for x in inner if not cells[x] or cells[x] & known.keys()] or inner
    if len(rows := [name for name in inner if row_of_grid(sheet.titles[name])]) > 1:
        inner = rows if _share_a_question(sheet, rows) else inner
    kept, stems = set(inner), Counter(_stem(sheet.titles[name]) for name in inner)
    return [
        name
        for name, title in sheet.titles.items()
        if name in kept or (title and stems[_stem(title)] > 1 and not name.startswith("ignore "))
    ]


def _stem(title: str) -> str:
    return re.sub(r"\d+|\[.*\]", "#", title)


def _share_a_question(sheet: Sheet, names: list[str]) -> bool:
    parts = [(title := sheet.titles[name], row_of_grid(title)) for name in names]
    return len({title.rpartition(part)[0] if part else title for title, part in parts}) == 1


def _with_capacity(sheet: Sheet, inner: list[str], options: ReadOptions) -> tuple[Sheet, list[str]]:
    """Name a column such as "slots" as the capacity."""
    found = [x for x, title in sheet.titles.items() if says(CAPACITY_COLUMN, title)]
    if not found and options.capacities is None:  # Max may be a job's name, too.
        found = [x for x, title in sheet.titles.items() if phrase(title) in ("max", "maximum")]
    found = [name for name in found if name not in RULES and lists.is_numeric(sheet, name)]
    if not found or "capacity" in sheet.columns:
        return sheet, inner
    if options.capacities is not None or len(found) > 1:
        title = sheet.titles[found[0]]
        raise InvalidInputError(
            f"the column {title!r} may hold each row's capacity, or be a job. For the first, give "
            f"columns={{'capacity': {title!r}}} (--column capacity NAME) and no capacities=; for "
            "the second, columns={'capacity': ''}"
        )
    return sheet.with_alias("capacity", found[0]), [name for name in inner if name != found[0]]


def _edge(sheet: Sheet, label: str | None, kind: str, options: ReadOptions) -> int | None:
    """Return the row that has a capacity or a weight for each column, if it is first or last."""
    name = "capacity" if kind == "agent" else "weight"
    for k in (0, len(sheet.lines) - 1) if label else ():
        cell = sheet.columns[label or ""][k]
        is_usual = kind == "agent" and name not in options.renamed and says(_CAPACITY, cell)
        if is_usual or standard_names([cell], options.renamed) == [name]:
            return k
    return None


def _row_as_list(sheet: Sheet, row: int, kind: str, across: dict[str, str]) -> Sheet:
    name = "capacity" if kind == "agent" else "weight"
    columns: dict[str, Sequence[str]] = {kind: list(across.values())}
    columns[name] = [sheet.columns[x][row] for x in across]
    own = {kind: "the header", name: name}
    return attrs.evolve(sheet, titles=own, columns=columns, lines=[sheet.lines[row]] * len(across))


def _is_wide(agents: list[Sheet]) -> bool:
    """Say whether a list of agents has more columns than a plain matrix knows what to do with."""
    titled = [x for x in agents if sum(map(bool, x.titles.values())) > 2]
    return any(not {"agent", "capacity"} <= x.columns.keys() for x in titled)


def _is_long(sheet: Sheet, label: str | None, kind: str, outer: list[str]) -> bool:
    """Say whether a table is one of pairs, whose titles are not understood."""
    foreign = {"agent", "job", "weight" if kind == "agent" else "capacity", *VALUES} - {kind}
    if foreign & set(outer):
        return True
    repeats = label is not None and len(sheet.filled(label)) < len(sheet.lines)
    others = [name for name in outer if not says(titles.REMARK, sheet.titles[name])]
    return repeats and bool(others) and not any(lists.is_stamp(sheet, name) for name in outer)


def _doubt_dropped(sheet: Sheet, outer: list[str], account: Account) -> None:
    """Note the columns of text that may be meant as a part of the matrix."""
    usual = titles.REMARK, titles.STAMP, titles.NAME, titles.EMAIL, titles.ID, titles.PERSON
    for name in outer:
        title = sheet.titles[name]
        is_known = name in RULES or name.startswith("ignore ") or title in sheet.used
        is_known |= title == sheet.titles.get("capacity") or name in ("weight", "assigned_to")
        is_usual = any(says(x, title) for x in usual) or lists.is_address(sheet, name)
        if sheet.filled(name, 1) and not (is_known or is_usual or lists.is_stamp(sheet, name)):
            account.doubts.append(
                f"the column {title!r} has no values, and is ignored; to say that this is meant, "
                f"give columns={{'ignore': [{title!r}]}} (--column ignore NAME)"
            )
