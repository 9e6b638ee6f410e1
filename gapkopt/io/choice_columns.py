"""Find the columns of a list that hold people's choices, and the rank of each."""

from itertools import combinations

from gapkopt.io import titles
from gapkopt.io.agent_list import key_of, naming_columns
from gapkopt.io.cells import WHOLE
from gapkopt.io.choice_cells import names_in, vocabulary
from gapkopt.io.frames import items_in
from gapkopt.io.headers import RULES, listed
from gapkopt.io.lists import SAMPLE, free_columns, is_numeric, is_stamp
from gapkopt.io.numerals import is_number
from gapkopt.io.sheet import Sheet
from gapkopt.io.titles import rank_in, says
from gapkopt.model.errors import InvalidInputError

Ranks = dict[str, int]
"""The rank of each column of choices."""

ADDED = "assigned to"
"""The title of the column that a plan adds to the user's own table."""

HINT = "columns={'choices': [...]} (--column choices NAME, once for each), best first"


def known_keys(agents: list[Sheet]) -> set[str]:
    """Return the keys of all that could name an agent."""
    return {key_of(cell) for x in agents for name in naming_columns(x) for cell in x.filled(name)}


def _share(sheet: Sheet, name: str, known: set[str]) -> float:
    """Return the share of a column's first rows that name an agent, among those that name any."""
    cells = (sheet.columns[name][k] for k in range(min(SAMPLE, len(sheet.lines))))
    rows = [names for cell in cells if cell.strip() and (names := names_in(cell, known))]
    return sum(any(key_of(x) in known for x in names) for names in rows) / max(len(rows), 1)


def _candidates(sheet: Sheet) -> list[str]:
    names = [name for name in sheet.columns if name not in ("job", "weight", "copies", *RULES)]
    names = [name for name in names if not name.startswith(("ignore ", "own "))]
    return [name for name in names if sheet.titles[name] != ADDED]


def by_title(sheet: Sheet, known: set[str]) -> Ranks:
    """Return the columns that the user named, or whose titles are such as "2nd choice"."""
    if named := [name for name in sheet.columns if name.startswith(("choices ", "ranking"))]:
        return {name: int(name.split()[1]) if name != "ranking" else 1 for name in named}
    ranks = {}
    for name in _candidates(sheet):
        rank, is_choice = rank_in(title := sheet.titles[name]) or (0, False)
        is_remark = says(titles.REMARK, title) and _share(sheet, name, known) < 0.5
        if is_choice and not is_remark and key_of(title) not in known:
            ranks[name] = rank
    cells = [cell for name in ranks for cell in sheet.filled(name, SAMPLE)]
    numbers = [key_of(cell) for cell in cells if is_number(cell) and key_of(cell) not in known]
    # Ids are whole, though "1,2" may be two of them. Ranks under the titles make it a grid.
    if any("," not in x and not WHOLE.fullmatch(x.lstrip("0") or "0") for x in numbers):
        return {}
    is_grid = len(ranks) > 1 and all(titles.row_of_grid(sheet.titles[name]) for name in ranks)
    if not cells or (set(ranks.values()) == {1} and is_grid) or not {0, 1} & set(ranks.values()):
        return {}
    return _one_series(sheet, ranks, known)


def by_content(sheet: Sheet, known: set[str]) -> Ranks:
    """Return the columns whose cells name `known` agents, or with none known, list several."""
    names = [x for x in _candidates(sheet) if sheet.filled(x, 1) and not is_stamp(sheet, x)]
    if known:
        across = {x: titles.row_of_grid(sheet.titles[x]) or sheet.titles[x] for x in names}
        found = [
            x for x in names if key_of(across[x]) not in known and _share(sheet, x, known) >= 0.5
        ]
    else:
        found = [name for name in names if _lists_several(sheet, name)]
    found = [name for name in found if not says(titles.UNWANTED, sheet.titles[name])]
    series = {name: rank[0] for name in found if (rank := rank_in(sheet.titles[name]))}
    if len(series) > 1 and 1 in series.values() and _differ(sheet, list(series)):
        _check_no_grid(sheet, list(series))
        return _one_series(sheet, series, known)
    asked = [x for x in found if _asks(sheet.titles[x])]
    # Any column of numbers may happen to hold the agents' ids.
    found = asked or [x for x in found if not is_numeric(sheet, x) and not _labels(sheet, x)]
    if len(found) > 1 and not any(sheet.titles[name] for name in found):
        return {name: rank for rank, name in enumerate(found, 1)}
    if len(found) > 1 and (known or asked):
        raise InvalidInputError(
            f"the columns {listed(sheet.titles[name] for name in found)} may hold choices, but "
            f"their titles give no order: name those that count with {HINT}"
        )
    if len(found) != 1:
        return {}
    # One name a cell may as well be a row's present agent, or its agent in a table of pairs.
    has_several = any(len(names_in(cell, known)) > 1 for cell in sheet.filled(found[0], SAMPLE))
    return {found[0]: 1} if asked or has_several or not known else {}


def _check_no_grid(sheet: Sheet, names: list[str]) -> None:
    """Refuse columns such as "P1" to "P3" whose cells, 1 to 3, could be ids or ranks."""
    cells = {key_of(cell) for name in names for cell in sheet.filled(name, SAMPLE)}
    if cells <= set(map(str, range(1, len(names) + 1))):
        raise InvalidInputError(
            f"the numbers under {listed(sheet.titles[name] for name in names)} may be the ids of "
            f"chosen agents, or ranks. For ids, give {HINT}; for ranks, title each column with its "
            "agent's name"
        )


def _asks(title: str) -> bool:
    return any(says(pattern, title) for pattern in (titles.CHOICE, titles.TICKED, titles.IN_ORDER))


def _labels(sheet: Sheet, name: str) -> bool:
    """Say whether a column is the first and has each name once, as that of a matrix has."""
    others = [x for x in free_columns(sheet) if not is_numeric(sheet, x) and not is_stamp(sheet, x)]
    return others[:1] == [name] and len(sheet.filled(name)) == len(sheet.lines)


def _differ(sheet: Sheet, names: list[str]) -> bool:
    """Say whether most rows have different cells in these columns, as choices do."""
    rows = list(zip(*(sheet.columns[name] for name in names), strict=True))[:SAMPLE]
    filled = [[cell for cell in row if cell.strip()] for row in rows]
    return 2 * sum(len(set(row)) == len(row) for row in filled) > len(rows)


def _lists_several(sheet: Sheet, name: str) -> bool:
    """Say whether a column holds ticked boxes: a few names, again and again."""
    cells, title = sheet.filled(name, SAMPLE), sheet.titles[name]
    if says(titles.REMARK, title) or says(titles.NAME, title):
        return False
    known = vocabulary(cells, are_lists=True)
    rows = [names_in(cell, known) for cell in cells if items_in(cell) or not is_number(cell)]
    if _asks(title):
        return any(len(row) > 1 for row in rows)
    has_matrix = sum(is_numeric(sheet, other) for other in sheet.columns) > 1
    several = sum(len(row) > 1 for row in rows)
    return not has_matrix and 2 * several > len(cells) and 4 * len(known) <= 3 * sum(map(len, rows))


def _one_series(sheet: Sheet, ranks: Ranks, known: set[str]) -> Ranks:
    """Keep the columns of one question. Those of a form's sections may share a rank."""
    if known:
        shares = {name: _share(sheet, name, known) for name in ranks}
        best = {rank: max(shares[x] for x in ranks if ranks[x] == rank) for rank in ranks.values()}
        ranks = {x: rank for x, rank in ranks.items() if shares[x] or not best[rank]}
    for one, other in combinations(ranks, 2):
        rows = zip(sheet.columns[one], sheet.columns[other], strict=True)
        if ranks[one] == ranks[other] and any(a.strip() and b.strip() for a, b in rows):
            raise InvalidInputError(
                f"the columns {sheet.titles[one]!r} and {sheet.titles[other]!r} both hold choice "
                f"{ranks[one]}: name those of one question with {HINT}"
            )
    least = min(ranks.values(), default=1)
    return {name: rank + (least == 0) for name, rank in sorted(ranks.items(), key=lambda x: x[1])}
