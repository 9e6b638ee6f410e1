"""Notice that a table is not the plain matrix that it could be taken for."""

import re
from collections import Counter
from collections.abc import Mapping

from gapkopt.io import choice_columns, lists, titles, words
from gapkopt.io.block import Block
from gapkopt.io.headers import (
    SYNONYMS,
    feature_of,
    header_key,
    listed,
    split_unit,
    standard_names,
)
from gapkopt.io.matrix_labels import all_words
from gapkopt.io.numerals import is_number
from gapkopt.io.options import ReadOptions
from gapkopt.io.sheet import Page, no_header
from gapkopt.io.titles import phrase, says
from gapkopt.io.wide_table import CAPACITY_COLUMN, Wide
from gapkopt.model.errors import InvalidInputError

_PLAIN = re.compile("capacity|capacities|slots|places|seats|spots|quota", re.I)


def has_sides(block: Block, options: ReadOptions) -> bool:
    """Say whether a matrix plainly has a column or a last row that holds no values."""
    header, last = block.text[0, 1:], block.text[-1, 0]
    is_blank = ~(block.text[1:, 1:] != "").any(axis=0)
    return (
        any(says(titles.REMARK, title) for title in header[is_blank])
        or (not {"capacity", "job"} & options.renamed.keys() and any(map(_PLAIN.fullmatch, header)))
        or ("job" in options.renamed and bool(_PLAIN.fullmatch(last)))
        or bool(options.renamed.keys() & standard_names(header.tolist(), options.renamed))
    )


def doubts(block: Block, options: ReadOptions) -> list[str]:
    """Return what to say of a plain matrix whose titles suggest that it is something else."""
    header = block.text[0, 1:].tolist()
    found = [
        f"the column {title!r} is read as a job of the matrix; if it is a rule, name it with "
        "columns= (--column)"
        for title in header
        if feature_of(header_key(title))[0] or (says(CAPACITY_COLUMN, title) and " " in title)
        if not options.renamed
    ]
    are_ranks = all(
        (rank := titles.rank_in(x)) and (rank[1] or "option" in phrase(x)) for x in header
    )
    rows = [list(filter(None, row)) for row in block.text[1 : lists.SAMPLE, 1:]]
    are_ids = all(len(set(row)) == len(row) and all(map(str.isdigit, row)) for row in rows)
    if len(header) > 1 and are_ranks and are_ids and "choices" not in options.renamed:
        found.append(
            f"the columns {listed(header)} are read as a matrix of values; if their numbers are "
            f"the ids of chosen agents, give {choice_columns.HINT}"
        )
    return found


def reject_words(block: Block) -> None:
    """Say what to give for a table that has the same few words under several titles."""
    text = block.text[1 : lists.SAMPLE]
    worded = {cell for cell in set(text.ravel()) if cell and not is_number(cell)}
    seen = [set(map(words.word_of, worded.intersection(cells))) for cells in text.T]
    counts = Counter(word for own in seen for word in own)
    shared = [k for k, own in enumerate(seen) if any(counts[word] > 1 for word in own)]
    if shared and words.are_words((cells := block[1:, shared].cells()).text):
        k = next(k for k, cell in enumerate(cells.text) if cell and not is_number(cell))
        error = words.no_value(cells.where(k), cells.text[k], cells.text, {})
        is_headless = any(words.word_of(title) in counts for title in block.text[0, shared])
        cure = "add a header: name, 1st choice, 2nd choice and so on"
        cure = cure if is_headless else f"give {choice_columns.HINT}"
        raise InvalidInputError(f"{error}. If they name chosen agents, {cure}")


def reject_list(header: list[str], wide: Wide | None, options: ReadOptions) -> None:
    """Refuse to take a list of things, with their sizes or counts, for a matrix."""
    inner: list[str] | None = header[1:]
    if wide:
        inner = wide.matrix.agents if wide.rows == "job" else wide.matrix.jobs
    own = [title for title in inner or () if title and not is_number(title)]
    counts = [x for x in own if says(titles.COUNT, x) and (phrase(x) != "count" or len(own) < 3)]
    counts = [] if "copies" in options.renamed else counts
    sizes = [title for title in own if says(titles.MEASURE, title)]
    is_sized = 2 * len(sizes) > len(own) and not {"agent", "job"} & options.renamed.keys()
    if counts or is_sized:
        raise InvalidInputError(
            f"with the columns {listed(counts or sizes)}, this is a list of jobs and no matrix: "
            "leave out weights=, and give capacities= (--capacities) a file that lists the agents "
            "under the same titles as the jobs' sizes, or for one size, the capacity of all bins"
        )


def incomplete(page: Page, missing: list[str], renamed: Mapping[str, str]) -> InvalidInputError:
    """Return the error for a table that lacks weights or capacities, with each way to read it."""
    sheets = ", or add a sheet so named" * page.name.startswith("sheet")
    return InvalidInputError(
        "if this is a matrix, with a value in each cell, it needs "
        f"{' and '.join(missing)}: give "
        f"{' and '.join(f'{name}= (--{name})' for name in missing)} as a number or a file"
        f"{sheets}; weights=1 and capacities=1 is one job an agent. If its cells name chosen "
        f"agents, give {choice_columns.HINT}. If it lists jobs with their sizes, give capacities= "
        "a file that lists the agents under the same titles. If it is a table of pairs, "
        f"{no_header([page], {'agent', 'job'}, renamed)}"
    )


def is_long_table(block: Block, renamed: Mapping[str, str]) -> bool:
    """Say whether a table looks like one of pairs, whose titles are not understood."""
    text = block.text[:100]
    titles = standard_names(text[0].tolist(), renamed)[1:]
    if any(split_unit(name)[0] in SYNONYMS for name in titles):
        return True
    # A table of pairs has two columns of words, and repeats its agents.
    is_worded = text.shape[1] > 2 and all_words(text[:, :2].ravel())
    return is_worded and len(set(text[:, 0])) < len(text)
