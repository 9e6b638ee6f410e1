"""Choose among the sheets of a workbook. A hidden sheet counts only if no visible one serves."""

from collections.abc import Mapping, Sequence

from gapkopt.io.headers import VALUES, feature_of
from gapkopt.io.long_table import choose_values
from gapkopt.io.numerals import is_number
from gapkopt.io.sheet import Book, Page, Sheet, no_header
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Sense

SHEET_WORDS = {
    "capacit": "capacity",
    "cost": "cost",
    "profit": "profit",
    "value": "value",
    "weight": "weight",
    "resource": "weight",
}
"""What a sheet holds, by the first of these that its name contains."""


def _role(title: str) -> str | None:
    return next((role for word, role in SHEET_WORDS.items() if word in title.casefold()), None)


def _preferred(book: Book) -> Book:
    return {title: page for title, page in book.items() if not page.hidden} or book


def named(book: Book, role: str | None) -> Book:
    """Return the sheets that are named for a role, or for none."""
    return {title: page for title, page in book.items() if _role(title) == role and page.rows}


def tables_in(book: Book, needed: set[str], renamed: Mapping[str, str]) -> dict[str, Sheet]:
    """Return the sheets that have a header with the `needed` columns."""
    for hidden in (False, True):
        pages = {title: page for title, page in book.items() if page.hidden == hidden}
        found = {title: page.find(needed, renamed) for title, page in pages.items()}
        if tables := {title: sheet for title, sheet in found.items() if sheet}:
            return tables
    return {}


def pairs_in(book: Book, renamed: Mapping[str, str]) -> Sheet | None:
    """Return the table of pairs, if there is one."""
    shown = {title: page for title, page in book.items() if not page.hidden}
    has_matrices = named(shown, "weight") and any(named(shown, role) for role in VALUES)
    tables = tables_in(shown if has_matrices else book, {"agent", "job"}, renamed)
    if len(tables) > 1:
        raise InvalidInputError(f"the sheets {list(tables)} all hold a table of pairs: keep one")
    return next(iter(tables.values()), None)


def limits_in(book: Book, pairs: Sheet, renamed: Mapping[str, str]) -> Sheet | None:
    """Return the table of capacities that goes with a table of pairs, if there is one."""
    own = {t: page for t, page in named(book, "capacity").items() if page is not pairs.page}
    tables = tables_in(own, {"agent"}, renamed)

    def limits(sheet: Sheet) -> dict[str, Sequence[str]]:
        return {
            name: column
            for name, column in sheet.columns.items()
            if name.startswith(("capacity", "min_", "max_"))
            or name in pairs.columns
            or feature_of(name)[0]
        }

    rivals = {title: sheet for title, sheet in tables.items() if len(limits(sheet)) > 1} or tables
    first = next(iter(rivals.values()), None)
    if first and any(limits(sheet) != limits(first) for sheet in rivals.values()):
        raise InvalidInputError(
            f"the sheets {list(rivals)} all hold capacities: keep one, and hide or rename the rest"
        )
    return first


def only(book: Book, role: str) -> Page | None:
    """Return the one sheet that is named for a role, if there is any."""
    if len(found := _preferred(named(book, role))) > 1:
        raise InvalidInputError(
            f"exactly one sheet must have {role!r} in its name, but {list(found)} do: "
            "hide or rename the rest"
        )
    return next(iter(found.values()), None)


def values_in(
    book: Book, sense: Sense | None, renamed: Mapping[str, str]
) -> tuple[Page, Sense | None]:
    """Return the sheet with the matrix of values, and the sense if that is known."""
    if "" in book:
        return book[""], sense
    others = list(_preferred(named(book, None)).values())
    if roles := [role for role in VALUES if named(book, role)]:
        role, sense = choose_values(roles, sense) if roles != ["value"] else ("value", sense)
        if page := only(book, role):
            if page.hidden and not all(x.hidden for x in named(book, "value").values()):
                raise InvalidInputError(
                    f"the hidden {page.name} and a visible one both hold values: rename one"
                )
            return page, sense
    found = [page for page in others if _has_numbers(page)] or list(filter(_is_grid, others))
    if len(found := found or others) == 1:
        return found[0], sense
    raise InvalidInputError(
        f"{no_header(others or list(book.values()), {'agent', 'job'}, renamed)}. For a matrix, "
        f"put cost, profit or value in its sheet's name; the sheets are {list(book)}"
    )


def _has_numbers(page: Page) -> bool:
    """Say whether a sheet could hold a matrix, as one of notes does not."""
    return any(sum(is_number(cell.strip()) for cell in cells) > 1 for _, cells in page.rows)


def _is_grid(page: Page) -> bool:
    return sum(sum(map(bool, cells)) > 2 for _, cells in page.rows) > 1


def sheet_for(book: Book, role: str) -> Page:
    """Return the page of a second file that holds the weights, or the capacities."""
    if "" in book:
        return book[""]
    if page := only(book, role):
        return page
    if len(pages := _preferred({t: page for t, page in book.items() if page.rows})) != 1:
        raise InvalidInputError(f"one sheet must have {role!r} in its name; they are {list(book)}")
    return next(iter(pages.values()))
