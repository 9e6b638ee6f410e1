"""Find the instance in a workbook: a long table, or a sheet each for the three arrays."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from gapkopt.io.cells import labels_from, trim, unprotect
from gapkopt.io.long_table import choose_values, from_sheets
from gapkopt.io.numerals import Cells, Style, is_number, parse
from gapkopt.io.sheet import Row, Sheet, find_sheet, standard_names
from gapkopt.io.workbook import MAX_CELLS
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance, Sense
from gapkopt.model.labels import Aligner
from gapkopt.model.value import Array

Book = dict[str, list[Row]]

SHEET_WORDS = {
    "capacit": "capacity",
    "cost": "cost",
    "profit": "profit",
    "value": "value",
    "weight": "weight",
    "resource": "weight",
}
"""What a sheet holds, by the first of these that its name contains."""


@attrs.frozen(eq=False)
class Block:
    """A rectangle of trimmed cells, with the sheet's row and column number of each."""

    title: str
    text: Array
    place: Array

    def __getitem__(self, index: Any) -> "Block":
        return Block(self.title, self.text[index], self.place[index])

    def turned(self) -> "Block":
        """Return the block transposed."""
        return Block(self.title, self.text.T, self.place.transpose(1, 0, 2))

    def cells(self) -> Cells:
        """Return the cells, row by row."""
        places = self.place.reshape(-1, 2)

        def where(k: int) -> str:
            return f"sheet {self.title!r}, row {places[k, 0]}, column {places[k, 1]}"

        return Cells(self.text.ravel().tolist(), where)


class Matrix(NamedTuple):
    """Numbers, and the label cells of their rows and columns where there are any."""

    body: Block
    agents: list[str] | None
    jobs: list[str] | None


def tables_in(book: Book, needed: set[str], renamed: Mapping[str, str]) -> dict[str, Sheet]:
    """Return the sheets that have a header with the `needed` columns."""
    found = {
        title: find_sheet(rows, f"sheet {title!r}, row", needed, renamed, ragged=True)
        for title, rows in book.items()
    }
    return {title: sheet for title, sheet in found.items() if sheet}


def from_book(
    book: Book, sense: Sense | None, style: Style, renamed: Mapping[str, str], extra: list[Sheet]
) -> Instance:
    """Return the instance in a workbook; `extra` is a table of capacities from another file."""
    roles = _roles(book)
    long = tables_in(book, {"agent", "job"}, renamed)
    if not long:
        if extra:
            raise InvalidInputError("a second file of capacities goes with a long table only")
        return _from_matrices(book, roles, sense, style)
    if len(long) > 1:
        raise InvalidInputError(f"the sheets {list(long)} all hold a table of pairs: keep one")
    own = {title: book[title] for title in roles.get("capacity", []) if title not in long}
    limits = extra or list(tables_in(own, {"agent"}, renamed).values())
    return from_sheets([*long.values(), *limits[:1]], sense, style)


def _roles(book: Book) -> dict[str, list[str]]:
    roles: dict[str, list[str]] = {}
    for title in book:
        if role := next((r for word, r in SHEET_WORDS.items() if word in title.casefold()), None):
            roles.setdefault(role, []).append(title)
    return roles


def _block(book: Book, roles: dict[str, list[str]], role: str) -> Block:
    """Return the sheet with a role, without blank columns or a title."""
    if len(titles := roles.get(role, [])) != 1:
        raise InvalidInputError(
            f"exactly one sheet must have {role!r} in its name, or one a header with 'agent' and "
            f"'job'; the sheets are {list(book)}"
        )
    rows = [(line, list(map(trim, cells))) for line, cells in book[titles[0]]]
    while rows and len(words := list(filter(None, rows[0][1]))) == 1 and not is_number(words[0]):
        if rows[0][1][-1] and not rows[0][1][0] and len(rows[0][1]) == 2:
            break  # the header of a single job
        rows.pop(0)
    used = sorted({k for _, cells in rows for k, cell in enumerate(cells) if cell})
    if not rows or len(rows) * len(used) > MAX_CELLS:
        raise InvalidInputError(f"sheet {titles[0]!r} holds no matrix of numbers")
    text = [[cells[k] if k < len(cells) else "" for k in used] for _, cells in rows]
    place = np.stack(np.meshgrid([line for line, _ in rows], np.add(used, 1), indexing="ij"), -1)
    return Block(titles[0], np.array(text, dtype=object), place)


def _has_words(cells: Sequence[str] | Array) -> bool:
    return any(cell and not is_number(cell) for cell in cells)


def _counts_up(cells: Sequence[str] | Array) -> bool:
    """Say whether cells are the positions, from 0 or from 1."""
    numbers = [unprotect(cell) for cell in cells]
    return any(numbers == [str(k + first) for k in range(len(numbers))] for first in (0, 1))


def _capacities(block: Block, numbered: bool) -> Matrix:
    """Split a row or a column of capacities from its header and labels."""
    last = block.text[-1]
    across = len(block.text) <= 2 < len(last) or (len(block.text) == 1 and not _has_words(last))
    if across or (block.text.shape == (2, 2) and _are_agents(block.text[0])):
        block = block.turned()
    first = block.text[0]
    if not is_number(first[-1]) or not first[0] or (numbered and first[-1] == "0"):
        block = block[1:]
    if block.text.shape[1] > 2 or not len(block.text):
        raise InvalidInputError(
            f"sheet {block.title!r} must hold one capacity for each agent, with or without "
            "labels; use a long table for further limits"
        )
    agents = block.text[:, 0].tolist() if block.text.shape[1] == 2 else None
    return Matrix(block[:, -1:], agents, None)


def _are_agents(cells: Array) -> bool:
    names = standard_names(cells.tolist(), {})
    return all(not is_number(cell) and cell for cell in cells) and "capacity" not in names[-1]


def _matrix(block: Block, agents: list[str] | None, m: int) -> Matrix:
    """Split a matrix from its labels; the number of agents settles what looks ambiguous."""
    known = set(map(unprotect, agents or ()))

    def names_agents(cells: Array) -> bool:
        return bool(known) and set(map(unprotect, cells[-m:])) == known

    if names_agents(block.text[0]) and _has_words(block.text[0, -m:]):
        block = block.turned()
    top, corner = block.text[0], block.text[0, 0]
    headed = len(block.text) == m + 1 and (not corner or _has_words(top) or _counts_up(top))
    if len(block.text) != m + headed or (not headed and _has_words(top[1:])):
        raise InvalidInputError(
            f"sheet {block.title!r} does not have a row for each of the {m} capacities: "
            "rows are agents and columns are jobs"
        )
    side = block.text[int(headed) :, 0]
    captioned = headed and (not corner or "agent" in standard_names([corner], {})[0])
    sided = captioned or all(not is_number(cell) and cell for cell in side)
    sided = sided or (headed and _has_words([corner]) and names_agents(side))
    jobs = top[int(sided) :].tolist() if headed else None
    return Matrix(block[int(headed) :, int(sided) :], side.tolist() if sided else None, jobs)


def _from_matrices(
    book: Book, roles: dict[str, list[str]], sense: Sense | None, style: Style
) -> Instance:
    value, sense = choose_values(list(roles), sense, "header with 'agent' and 'job', and no sheet")
    blocks = [_block(book, roles, role) for role in (value, "weight")]
    numbered = all(len(b.text[0]) > 2 and _counts_up(b.text[0]) for b in blocks)
    limits = _capacities(_block(book, roles, "capacity"), numbered)
    m = len(limits.body.text)
    matrices = [*(_matrix(block, limits.agents, m) for block in blocks), limits]
    groups = [matrix.body.cells() for matrix in matrices]
    aligner, arrays = Aligner(), []
    for matrix, group, flat in zip(matrices, groups, parse(groups, style), strict=True):
        if matrix is limits and np.isnan(flat).any():
            raise InvalidInputError(
                f"{group.where(int(np.isnan(flat).argmax()))}: the cell is empty"
            )
        array = flat.reshape(matrix.body.text.shape)
        for k, (axis, cells) in enumerate((("agents", matrix.agents), ("jobs", matrix.jobs))):
            if cells is not None:
                own = [unprotect(cell) if cell else None for cell in cells]
                array = array.take(aligner.order(f"sheet {matrix.body.title!r}", axis, own), k)
        arrays.append(array)
    agents = next((labels_from(x.agents) for x in matrices if x.agents is not None), None)
    jobs = next((labels_from(x.jobs) for x in matrices if x.jobs is not None), None)
    values, weights, capacities = arrays
    allowed = ~np.isnan(values)
    return Instance(
        values, weights, capacities[:, 0], sense=sense, allowed=allowed, agents=agents, jobs=jobs
    )
