"""Values that are not numbers in the table: words such as "maybe", and pairs with no row."""

from collections.abc import Iterable, Mapping
from math import inf

import numpy as np

from gapkopt.io.cells import Broken, Typed, unprotect
from gapkopt.io.headers import listed
from gapkopt.io.numerals import Cells, is_number
from gapkopt.io.titles import rank_of_cell
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Sense
from gapkopt.model.lookalikes import folded
from gapkopt.model.size import check_size
from gapkopt.model.value import Array

Words = Mapping[str, float | None]
"""The value of each word by its folded text. None forbids the pair."""

HINT = "give each word a value with words= (--word WORD VALUE)"


def word_of(cell: str) -> str:
    """Return the key of a cell in `Words`."""
    return folded(unprotect(cell.strip()))


def are_words(cells: Iterable[str]) -> bool:
    """Say whether most cells that are not blank are no numbers."""
    kinds = [is_number(cell) for cell in cells if cell]
    return 2 * sum(kinds) < len(kinds)


def ranks_in(cells: Iterable[str]) -> Words:
    """Return the values of cells such as "1st choice", if they are most of the words."""
    ranks = {
        word_of(cell): rank_of_cell(cell) for cell in set(cells) if cell and not is_number(cell)
    }
    found = {word: rank for word, rank in ranks.items() if rank}
    return found if 2 * len(found) > len(ranks) else {}


def valued(cells: Cells, words: Words, sense: Sense, unlisted: float | None = None) -> Cells:
    """Return cells with numbers in the place of words, and `unlisted` in that of a blank."""
    never = inf if sense == "min" else -inf
    numbers: dict[str, str] = {}
    for k, cell in enumerate(cells.text):
        if cell in numbers:
            continue
        if (word := word_of(cell)) in words:
            numbers[cell] = Typed(never if (value := words[word]) is None else value)
        elif not cell or is_number(cell) or isinstance(cell, Broken):
            numbers[cell] = cell if cell or unlisted is None else Typed(unlisted)
        else:
            row = k if cells.codes is None else int((cells.codes == k).argmax())
            raise no_value(cells.where(row), cell, cells.text, words)
    return cells._replace(text=[numbers[cell] for cell in cells.text])


def no_value(where: str, cell: str, cells: Iterable[str], words: Words) -> InvalidInputError:
    """Return the error for a word with no value, which lists all such among `cells`."""
    found = dict.fromkeys(word_of(x) for x in dict.fromkeys(cells) if x and not is_number(x))
    others = listed(word for word in found if word not in words)
    return InvalidInputError(
        f"{where}: {str(cell)!r:.60} is not a number, and has no value as a word; {HINT}, or None "
        f"(forbid) to forbid the pair. The words with no value are {others}"
    )


def with_unlisted(
    agent: Array, job: Array, values: Array, shape: tuple[int, int], unlisted: float
) -> tuple[Array, Array, Array]:
    """Return the listed pairs, and after them all the others with the value `unlisted`."""
    check_size(shape[0] * shape[1])
    is_missing = np.ones(shape, bool)
    is_missing[agent, job] = False
    more = *np.nonzero(is_missing), np.full(is_missing.sum(), unlisted)
    agent, job, values = map(np.concatenate, zip((agent, job, values), more, strict=True))
    return agent, job, values
