"""Tell the labels of a matrix or a list from its numbers, and refuse where they cannot be told."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gapkopt.io.block import Block
from gapkopt.io.cells import WHOLE, unprotect
from gapkopt.io.headers import RULES, SYNONYMS, split_unit, standard_names
from gapkopt.io.numerals import is_number
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.value import Array

LONG_RUN = 5
"""From this length on, 1, 2, 3 and so on are unlikely to be values by chance."""

ROWS_HINT = "if the rows are jobs, give columns={'job': ''} (--column job '')"

_CAPTIONS = re.compile(r"(?:.*[_\W])?(?:agents?|workers?|machines?|names?|id)(?:[_\W].*)?")
_ROW_DOUBT = (
    "this row may hold the jobs' labels or an agent's values; start the matrix with a row of "
    "labels whose first cell is 'agent', over a column of the agents' labels"
)


class Matrix(NamedTuple):
    """Numbers, and the label cells of their rows and columns where there are any."""

    body: Block
    agents: list[str] | None
    jobs: list[str] | None


def has_words(cells: Sequence[str] | Array) -> bool:
    """Say whether any cell is neither blank nor a number."""
    return any(cell and not is_number(cell) for cell in cells)


def all_words(cells: Sequence[str] | Array) -> bool:
    """Say whether no cell is blank or a number."""
    return all(cell and not is_number(cell) for cell in cells)


def counts_up(cells: Sequence[str] | Array) -> bool:
    """Say whether cells are the positions, from 0 or from 1."""
    numbers = [unprotect(cell) for cell in cells]
    return any(numbers == [str(k + first) for k in range(len(numbers))] for first in (0, 1))


def split_titled(block: Block, what: str, owner: str, renamed: Mapping[str, str]) -> Matrix | None:
    """Take the columns `owner` and `what` from a table whose header has no rival to them."""
    names = [split_unit(name)[0] for name in standard_names(block.text[0].tolist(), renamed)]
    ours = [name for name in names if name in SYNONYMS or name.startswith(f"{what}_")]
    if sorted(x for x in ours if x not in RULES) != sorted((what, owner)) or len(block.text) < 2:
        return None
    body = block[1:, [names.index(what)]]
    return Matrix(body, block[1:, names.index(owner)].labels(), None)


def split_list(block: Block, what: str, owner: str, *, numbered: bool = False) -> Matrix:
    """Split a row or a column, of `what` for each `owner`, from its header and labels.

    With `numbered`, a first 0 is the header that pandas writes.
    """
    top, last = block.text[0], block.text[-1]
    across = len(block.text) <= 2 < len(last) or (len(block.text) == 1 and not has_words(last))
    if block.text.shape == (2, 2) and all_words(top):
        across = what not in standard_names(top.tolist(), {})[-1]
    if across:
        block = block.turned()
    first = block.text[0]
    if not is_number(first[-1]) or not first[0] or (numbered and first[-1] == "0"):
        block[:1, -1:].reject_broken()
        block = block[1:]
    if block.text.shape[1] > 2 or not len(block.text):
        raise InvalidInputError(
            f"{block.page.name} must hold one {what} for each {owner}, with or without labels; "
            f"in a wider table, give these columns the titles {owner!r} and {what!r}"
        )
    return Matrix(block[:, -1:], block[:, 0].labels() if block.text.shape[1] == 2 else None, None)


def _cut(block: Block, headed: bool, sided: bool) -> Matrix:
    jobs = block[0, int(sided) :].labels() if headed else None
    agents = block[int(headed) :, 0].labels() if sided else None
    return Matrix(block[int(headed) :, int(sided) :], agents, jobs)


def split_known(block: Block, agents: list[str] | None, m: int) -> Matrix:
    """Split a matrix from its labels; the number of agents settles what looks ambiguous."""
    known = set(map(unprotect, agents or ()))

    def names_agents(cells: Array) -> bool:
        return bool(known) and set(map(unprotect, cells[-m:])) == known

    if names_agents(block.text[0]) and has_words(block.text[0, -m:]):
        block = block.turned()
    top, corner = block.text[0], block.text[0, 0]
    headed = len(block.text) == m + 1 and (not corner or has_words(top) or counts_up(top))
    if len(block.text) != m + headed or (not headed and has_words(top[1:])):
        block[0].reject_broken()
        raise InvalidInputError(
            f"{block.page.name} does not have a row for each of the {m} agents: "
            "rows are agents and columns are jobs"
        )
    side = block.text[int(headed) :, 0]
    captioned = headed and (not corner or "agent" in standard_names([corner], {})[0])
    sided = captioned or all_words(side) or (headed and has_words([corner]) and names_agents(side))
    return _cut(block, headed, sided)


def split_alone(block: Block, renamed: Mapping[str, str]) -> Matrix:
    """Split a matrix from its labels by its own look."""
    corner, top, side = block.text[0, 0], block.text[0, 1:], block.text[1:, 0]
    meaning = standard_names([corner], renamed)[0]
    if renamed.get("job") == "":
        is_blank_caption = not corner and all(_ids(x) or has_words(x) for x in (top, side))
        is_captioned = is_blank_caption or standard_names([corner], {}) == ["job"]
        matrix = _cut(block, True, True) if is_captioned else split_alone(block, {})
        return Matrix(matrix.body.turned(), matrix.jobs, matrix.agents)
    if meaning == "job":
        if "job" in renamed:
            return _cut(block.turned(), True, True)
        raise _doubt(
            block,
            f"{corner!r} suggests that the rows are jobs; if so give "
            f"columns={{'job': {corner!r}}}, and if they are agents leave this cell empty",
        )
    if meaning == "agent" or _is_caption(corner, side):
        return _cut(block, True, True)
    if not corner:
        return _cut(block, *[_blank_corner_is_labelled(block)] * 2)
    if is_number(corner):
        if counts_up(block.text[0]) and len(top) + 1 >= (3 if corner == "0" else LONG_RUN):
            raise _doubt(block, _ROW_DOUBT)
        return _cut(block, False, False)
    if not has_words(top):
        return _cut(block, _numbers_are_header(block), True)
    if not all_words(list(filter(None, top))):
        raise _doubt(block, _ROW_DOUBT)
    is_empty = len(side) > 0 and not any(side)
    if (
        not has_words(side)
        and (is_empty or _like_ids(side, block.text[1:, 1:]))
        and not _alike(block.text[0])
    ):
        raise _doubt(
            block,
            f"the column {corner!r} may hold the agents' labels or a job's values; for labels give "
            f"columns={{'agent': {corner!r}}}, and otherwise add a first column 'agent'",
        )
    return _cut(block, True, has_words(side) and not _is_typo(side))


def _doubt(block: Block, cause: str) -> InvalidInputError:
    block[0].reject_broken()
    return InvalidInputError(f"{block.cells().where(0)}: {cause}")


def _is_caption(corner: str, side: Array) -> bool:
    """Say whether a cell is such as "Worker name", rather than "Worker A" above "Worker B"."""
    first_words = {re.split(r"[_\W\d]", cell)[0] for cell in (corner, *side[:1])}
    return len(first_words) == 2 and bool(_CAPTIONS.fullmatch(split_unit(corner)[0]))


def _is_typo(side: Array) -> bool:
    """Say whether words are so few in a first column that it holds values."""
    return 2 * sum(map(is_number, side)) >= len(side)


def _alike(header: Array) -> bool:
    """Say whether labels are of one series, as T1, T2, T3 or x, y, z."""
    return len({re.sub(r"\d+|\b\w$", "", cell) for cell in header}) == 1


def _ids(cells: Array) -> list[int]:
    """Return cells as distinct whole numbers, or nothing if they are not."""
    numbers = [int(x) for x in map(unprotect, cells) if WHOLE.fullmatch(x)]
    return numbers if len(set(numbers)) == len(cells) else []


def _like_ids(cells: Array, rest: Array) -> bool:
    """Say whether numbers look like labels: a run, or all longer than the `rest` of the matrix."""
    if len(ids := _ids(cells)) < 2 or not rest.size:
        return False
    is_run = (np.diff(ids) == 1).all() or 2 < len(ids) == max(ids) == max(ids) - min(ids) + 1
    is_sorted = len(ids) >= LONG_RUN and ids == sorted(ids)
    longest = max(len(re.split(r"[.,]", cell)[0]) for cell in rest.ravel())
    return bool(is_run) or is_sorted or len(str(min(ids))) > max(longest, 2)


def _numbers_are_header(block: Block) -> bool:
    """Say whether a first row of a word and numbers, such as "Course,1,2,3", is a header."""
    top, rest = block.text[0, 1:], block.text[1:, 1:]
    if len(block.text) > 1 and not has_words(block.text[1:, 0]):
        raise _doubt(block, _ROW_DOUBT)
    if _alike(block.text[:, 0]) or not _like_ids(top, rest):
        return False
    is_ranking = any(set(row) == set(top) for row in rest)
    if counts_up(top) and len(top) >= LONG_RUN and not is_ranking:
        return True
    raise _doubt(block, _ROW_DOUBT)


def _blank_corner_is_labelled(block: Block) -> bool:
    """Say whether an empty first cell stands between labels, or forbids the first pair."""
    top, side = block.text[0, 1:], block.text[1:, 0]
    if all_words(top) or all_words(side) or (has_words(top) and has_words(side)):
        return True
    if counts_up(top) and counts_up(side) and top[0] == side[0] == "0":
        return True
    if not all(_ids(cells) or has_words(cells) for cells in (top, side)):
        return False
    if counts_up(top) and counts_up(side) and all(block.text.diagonal()[1:]):
        return True
    raise _doubt(
        block,
        "the empty cell may stand between labels or forbid a pair; write 'agent' in it for "
        "labels, or 'inf' ('-inf' among profits) to forbid the pair",
    )
