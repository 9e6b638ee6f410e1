"""The one reader of tables: it finds out which layout some pages have, and reads that."""

import re
from contextlib import suppress

from gapkopt.io import titles, xlsx_format
from gapkopt.io.headers import VALUES
from gapkopt.io.list_layouts import ListPages
from gapkopt.io.lists import header_of
from gapkopt.io.long_table import from_sheets
from gapkopt.io.matrices import Arrays, from_matrices
from gapkopt.io.matrix_labels import all_words, has_words
from gapkopt.io.options import Account, ReadOptions
from gapkopt.io.sheet import Book, Page, Sheet
from gapkopt.io.titles import phrase, says
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance
from gapkopt.model.numbers import show


def read_book(book: Book, options: ReadOptions, account: Account) -> Instance:
    """Return the instance in a file's pages, and add to `account` how they were read."""
    pairs = xlsx_format.pairs_in(book, options.renamed)
    if not pairs and (renamed := _titles_of_pairs(book, options)):
        options = options._replace(renamed=renamed)
        pairs = xlsx_format.pairs_in(book, renamed)
    if pairs:
        instance = _long(book, pairs, options, account)
    else:
        instance = _matrix_or_lists(book, options, account)
    account.doubt_unread(options.renamed)
    if isinstance(options.capacities, float | int):
        account.notes.append(f"each agent has the capacity {show(options.capacities)}")
    return instance


def _shown(book: Book | float | None) -> list[Page]:
    pages = [page for page in book.values() if page.rows] if isinstance(book, dict) else []
    return [page for page in pages if not page.hidden] or pages


def _titles_of_pairs(book: Book, options: ReadOptions) -> dict[str, str] | None:
    """Return names for titles such as "Reviewer, Paper, Bid", which say what they are."""
    for page in _shown(book):
        line, header = header_of(page) or (0, [])
        cells, below = [x.strip() for x in header[:20]], [x for k, x in page.rows if k > line]
        is_valued = any(says(x, cell) for cell in cells for x in (titles.RANK, titles.SCORE))
        is_valued |= any(phrase(cell) in ("cost", "profit", "value") for cell in cells)
        for nouns in titles.PAIRS if is_valued or options.words else ():
            patterns = [re.compile(rf"^(?:{noun})(?: id| name| no| number)?$") for noun in nouns]
            agent, job = ([cell for cell in cells if says(x, cell)] for x in patterns)
            if agent and job and not {"agent", "job"} & options.renamed.keys():
                if len(cells) > 3 and _is_matrix(below):
                    continue
                return {**options.renamed, "agent": agent[0], "job": job[0]}
    return None


def _is_matrix(rows: list[list[str]]) -> bool:
    """Say whether rows each have a label of their own, and then only numbers."""
    has_text = any(has_words(list(map(str.strip, row[1:]))) for row in rows)
    return not has_text and len({row[0] for row in rows}) == len(rows)


def _long(book: Book, pairs: Sheet, options: ReadOptions, account: Account) -> Instance:
    def table(given: Book | float | None, role: str, kind: str) -> Sheet | None:
        if not isinstance(given, dict):
            return None
        page = xlsx_format.sheet_for(given, role)
        usual = {name: title for name, title in options.renamed.items() if name != kind}
        found = page.find({kind}, options.renamed) or page.find({kind}, usual)
        return found or page.table({kind}, options.renamed)

    agents = table(options.capacities, "capacity", "agent")
    agents = agents or xlsx_format.limits_in(book, pairs, options.renamed)
    has_capacity = any(name.startswith("capacity") for name in pairs.columns)
    if not agents and options.capacities is None and not has_capacity:
        others = {title: page for title, page in book.items() if page.name != pairs.page.name}
        found = list(xlsx_format.tables_in(others, {"agent"}, options.renamed).values())
        agents = found[0] if len(found) == 1 else None
    sheets = [pairs, *filter(None, [agents])]
    return from_sheets(sheets, table(options.weights, "weight", "job"), options, account)


def _matrix_or_lists(book: Book, options: ReadOptions, account: Account) -> Instance:
    for pages in (_shown(book), _shown(options.capacities)):
        rows = [cells for page in pages for _, cells in page.rows[:2]]
        if len(rows) == 1 < len(rows[0]) and all_words(rows[0]) and not options.words:
            raise InvalidInputError(f"{pages[0].name} has a header, but no rows under it")
    lists = ListPages(_shown(book), _shown(options.capacities), options, account)
    has_parts = all(
        given is not None or xlsx_format.named(book, role)
        for role, given in (("weight", options.weights), ("capacity", options.capacities))
    )
    if instance := lists.titled_choices(may_be_matrix=has_parts):
        return instance
    is_matrix = options.words or any(xlsx_format.named(book, role) for role in VALUES)
    if not has_parts or options.words:
        return (None if is_matrix else lists.others()) or _matrix(book, lists, options, account)
    # With weights and capacities from elsewhere, a table is a matrix if it can be one.
    with suppress(InvalidInputError):
        return _matrix(book, lists, options, account, as_it_stands=True)
    try:
        account.clear()
        return _matrix(book, lists, options, account)
    except InvalidInputError:
        account.clear()
        if not is_matrix and (instance := lists.others()):
            return instance
        raise


def _matrix(
    book: Book,
    lists: ListPages,
    options: ReadOptions,
    account: Account,
    *,
    as_it_stands: bool = False,
) -> Instance:
    is_unnamed = not any(xlsx_format.named(book, role) for role in ("weight", "capacity"))
    if options.capacities is None and is_unnamed and (agents := lists.agents_of_grid()):
        book = {title: page for title, page in book.items() if page is not agents}
        options = options._replace(capacities={"": agents})
    values, sense = xlsx_format.values_in(book, options.sense, options.renamed)
    values = values.whole()

    def part(role: str, given: Book | float | None) -> Page | float | None:
        page = xlsx_format.only(book, role)
        if page and given is not None:
            raise InvalidInputError(
                f"{page.name} gives the {role} already: leave out the argument, or rename the sheet"
            )
        if isinstance(given, dict):
            return xlsx_format.sheet_for(given, role).whole(values.style.delimiter)
        return page or given

    parts = Arrays(values, part("weight", options.weights), part("capacity", options.capacities))
    return from_matrices(parts, options._replace(sense=sense), account, as_it_stands)
