"""A list with a row for each job or agent, under any titles: its header, and its labels."""

from collections.abc import Iterator, Mapping
from statistics import median_low

from gapkopt.io import titles
from gapkopt.io.cells import DASHES, Typed, unprotect
from gapkopt.io.headers import standard_names
from gapkopt.io.numerals import is_number
from gapkopt.io.options import Account
from gapkopt.io.sheet import TITLE_ROWS, Page, Row, Sheet
from gapkopt.io.titles import says
from gapkopt.io.totals import adds_up, says_total
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.lookalikes import folded

SAMPLE = 200
"""So many distinct cells show what a column holds."""


def header_of(page: Page) -> Row | None:
    """Return the first row that is as full as most, which no title above a table is."""
    rows = page.rows[: 2 * TITLE_ROWS]
    sizes = [sum(bool(cell.strip()) for cell in cells) for _, cells in rows]
    for (line, cells), size, k in zip(rows, sizes, range(len(rows)), strict=True):
        if size + (not cells[0].strip()) >= median_low(sizes[k + 1 :] or [0]):
            # Qualtrics has a row of codes, one of questions, and one for its own use.
            if k + 2 < len(rows) and rows[k + 2][1][0].startswith('{"ImportId"'):
                return rows[k + 2][0], rows[k + 1][1]
            if size > 1 or max(sizes) == 1 or not cells[0].strip():
                return line, cells
    return None


def list_in(page: Page, renamed: Mapping[str, str], *, headed: bool = True) -> Sheet | None:
    """Return a page as a list. A column with no title is named by its place, as "column 2"."""
    if not (top := header_of(page)):
        return None
    line, cells = top
    width = max(len(row) for own, row in page.rows[: 2 * TITLE_ROWS] if own >= line)
    if not page.style.delimiter or not headed:  # In CSV, a longer row has lost its quotes.
        cells = [*cells, *[""] * (width - len(cells))]
    if not headed or any(isinstance(x, Typed) or is_number(x.strip()) for x in cells):
        line, cells = line - 1, [""] * len(cells)
    renamed = {
        name: title for name, title in renamed.items() if title or name not in ("agent", "job")
    }
    names = [name or f"column {k + 1}" for k, name in enumerate(standard_names(cells, renamed))]
    return page.under((line, cells), names, ragged=True)


def is_numeric(sheet: Sheet, name: str) -> bool:
    """Say whether a column holds numbers, but for slips."""
    cells = sheet.filled(name, SAMPLE)
    return 2 * sum(map(is_number, cells)) >= len(cells) > 0


def is_stamp(sheet: Sheet, name: str) -> bool:
    """Say whether a column holds the times of a form's answers."""
    cells = sheet.filled(name, 5)
    are_times = all(x[:1].isdigit() and ":" in x and len(x) > 12 for x in cells)
    return says(titles.STAMP, sheet.titles[name]) or (bool(cells) and are_times)


def is_address(sheet: Sheet, name: str) -> bool:
    """Say whether a column holds e-mail addresses."""
    cells = sheet.filled(name, 5)
    return bool(cells) and all("@" in cell[1:] and " " not in cell for cell in cells)


def free_columns(sheet: Sheet) -> list[str]:
    """Return the columns that hold something, and that the user has not had ignored."""
    return [
        x for x in sheet.columns if not x.startswith(("ignore ", "own ")) and sheet.filled(x, 1)
    ]


def label_columns(sheet: Sheet, names: list[str]) -> list[str]:
    """Return those of some columns that could label the rows, the most likely first."""

    def likelihood(name: str) -> int:
        title, is_text = sheet.titles[name], not is_numeric(sheet, name)
        is_own = not says(titles.ANOTHER, title) or says(titles.PERSON, title)
        if is_stamp(sheet, name) or says(titles.REMARK, title):
            return 0
        is_first, distinct = name == next(iter(sheet.columns)), len(sheet.filled(name))
        tests = (
            says(titles.NAME, title) and is_own and not is_address(sheet, name),
            says(titles.PERSON, title) and (is_text or is_first),
            says(titles.ID, title) and is_own and " " in titles.phrase(title),
            is_address(sheet, name),
            is_text and is_own and is_first and 2 * distinct > len(sheet.lines),
            says(titles.ID, title) and bool(title),
            is_text and distinct == len(sheet.lines),
            is_text and (is_first or 2 * distinct > len(sheet.lines)),
        )
        return len(tests) - tests.index(True) if any(tests) else 0

    # A form that records no names has a column of "anonymous".
    scores = {x: likelihood(x) for x in names if len(sheet.filled(x, 2)) > (len(sheet.lines) > 2)}
    return sorted((name for name in scores if scores[name]), key=lambda name: -scores[name])


def with_full_names(sheet: Sheet) -> Sheet:
    """Join a column of first names and one of last names, as the column "full name"."""
    named = [x for x in free_columns(sheet) if not says(titles.ANOTHER, sheet.titles[x])]
    first = [x for x in named if says(titles.FIRST_NAME, sheet.titles[x])]
    last = [x for x in named if says(titles.LAST_NAME, sheet.titles[x])]
    last = last or [x for x in named if titles.phrase(sheet.titles[x]) in ("name", "nom")]
    if not first or not last or first[0] == last[0]:
        return sheet
    parts = zip(sheet.labels(first[0]), sheet.labels(last[0]), strict=True)
    cells = [" ".join(map(unprotect, both)).strip() for both in parts]
    return sheet.with_column(
        "full name", f"{sheet.titles[first[0]]} + {sheet.titles[last[0]]}", cells
    )


def labelled(
    sheet: Sheet, kind: str, spare: list[str], renamed: Mapping[str, str], account: Account
) -> Sheet:
    """Return a list with a column `kind`, if any of the `spare` ones labels its rows.

    Each row has a label, and no two have the same.
    """
    if renamed.get(kind) == "":
        return sheet
    if kind not in sheet.columns:
        sheet = with_full_names(sheet)
        found = ["full name"] * ("full name" in sheet.columns) + label_columns(sheet, spare)
        whole = [name for name in found if all(map(str.strip, sheet.columns[name]))]
        if not found:
            return sheet
        sheet = sheet.with_alias(kind, (whole or found)[0])
    cells = sheet.labels(kind)
    if "" in cells:
        raise InvalidInputError(f"{sheet.where(cells.index(''), kind)}: the row has no {kind}")
    keys = [name for name in spare if _identifies(sheet, name) and kind not in renamed]
    repeats = {name: next(_repeats(sheet, name), None) for name in (kind, *keys)}
    if not (repeat := repeats[kind]):
        account.doubts += [f"{x}; both rows are read" for x in repeats.values() if x][:1]
        return sheet
    for name in (name for name in keys if not repeats[name] and all(sheet.labels(name))):
        account.doubts.append(f"{repeat}; so the rows go by the column {sheet.titles[name]!r}")
        return sheet.with_alias(kind, name)
    raise InvalidInputError(f"{repeat}: delete one of the two rows, or tell the two names apart")


def _identifies(sheet: Sheet, name: str) -> bool:
    """Say whether a column tells namesakes apart. A form's own "ID" counts answers, not people."""
    title = sheet.titles[name]
    if not title or not says(titles.ID, title) or says(titles.ANOTHER, title):
        return is_address(sheet, name)
    is_form = any(is_stamp(sheet, other) for other in sheet.columns)
    is_key = 2 * len(sheet.filled(name)) > len(sheet.lines)
    return is_key and (" " in titles.phrase(title) or not is_form)


def _repeats(sheet: Sheet, name: str) -> Iterator[str]:
    first: dict[str, int] = {}
    for k, cell in enumerate(sheet.columns[name]):
        if cell.strip() and first.setdefault(key := folded(cell), k) != k:
            yield (
                f"{sheet.where(k, name)}: {cell.strip()!r} is there twice, "
                f"also on {sheet.where(first[key])}"
            )


def without_margins(sheet: Sheet) -> Sheet:
    """Drop a first row of mere dashes, where a row of units would be, and a last one of totals."""
    first = {cells[0].strip() for cells in sheet.columns.values() if cells}
    return _without_total(sheet.without({0}) if first and first <= DASHES else sheet)


def _without_total(sheet: Sheet) -> Sheet:
    """Drop a last row such as "Total", if it holds nothing else or some column adds up to it."""
    if len(sheet.lines) < 2:
        return sheet
    last = {name: cell for name, cells in sheet.columns.items() if (cell := cells[-1].strip())}
    amounts = [name for name, cell in last.items() if is_number(cell) or cell.startswith("=")]
    words = [cell for name, cell in last.items() if name not in amounts]
    is_bare = not words and len(last) < len(free_columns(sheet))
    if not is_bare and not (len(words) == 1 and says_total(words[0])):
        return sheet
    columns = [list(sheet.columns[name]) for name in amounts]
    sums = [adds_up(cells[-1:], [[cell] for cell in cells[:-1]]) for cells in columns]
    is_total = all(sums) if is_bare else any(sums) or not amounts or len(sheet.lines) == 2
    return sheet.without({len(sheet.lines) - 1}) if is_total else sheet
