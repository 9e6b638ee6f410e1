"""Find the rows and columns of totals that people add to a table.

"Total" can also be a name, so the word alone never removes a pair.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from gapkopt.io.cells import Broken, coded, trim
from gapkopt.io.numerals import number_in
from gapkopt.io.sheet import Sheet
from gapkopt.model.value import Array

_WORD = r"(?:(?:grand|sub)[ -]?)?totals?|sum|summe|gesamt|totale|totaal|somme|suma|合計|合计|总计"
_TOTAL = re.compile(rf"(?:{_WORD})(?:[ :(].*)?|.* (?:{_WORD}):?", re.I)
_HAS_WORD = re.compile("tota|sum|somme|gesamt|合|总")  # Many times quicker to rule out.
_ADDS = re.compile(r"=\s*(?:(?:SUM|SUBTOTAL)\([^()]*\)|[$A-Z\d]+(?:\+[$A-Z\d]+)+)", re.I)


def says_total(cell: object) -> bool:
    """Say whether a label is such as "Total", "Grand total" or "north total"."""
    if not isinstance(cell, str) or len(cell) >= 100 or not _HAS_WORD.search(cell.lower()):
        return False
    return bool(_TOTAL.fullmatch(cell.strip()))


def adds_up(total: Sequence[str] | Array, parts: Any) -> bool:
    """Say whether each filled cell of a row is the sum of the cells in its column of `parts`."""
    filled = [k for k, cell in enumerate(total) if cell.strip()]
    stored = [k for k in filled if not (isinstance(total[k], Broken) and _ADDS.fullmatch(total[k]))]
    if not stored or len(parts) < 2:
        return bool(filled) and not stored
    for mark in ".,":
        sums = np.array([number_in(total[k], mark) for k in stored], np.float64)
        terms = np.array([[number_in(row[k], mark) for k in stored] for row in parts], float)
        # A file may hold decimals as they were shown, rounded to cents.
        with np.errstate(all="ignore"):
            slack = 0.005 * (len(parts) + 1) * (np.nan_to_num(terms) % 1 != 0).any(axis=0)
            slack = np.minimum(slack, 0.01 * np.abs(sums)) + 1e-12 * np.abs(sums)
            if (np.abs(np.nansum(terms, axis=0) - sums) <= slack).all():
                return True
    return False


def total_rows(text: Array) -> dict[int, bool]:
    """Return the rows of a matrix that are labelled as totals, and whether each adds up."""
    marked = [k for k in range(1, len(text)) if says_total(text[k, 0])]
    found = {}
    for k, previous in zip(marked, [0, *marked], strict=False):
        others = [row for row in range(len(text)) if row not in marked]
        # The first row may be a header of numbers, and a subtotal adds its own group only.
        choices = others, others[1:], list(range(previous + 1, k))
        found[k] = any(adds_up(text[k, 1:], text[rows, 1:]) for rows in choices)
    return found


def _marks_total(cell: str, names: set[str]) -> bool:
    """Say whether a cell is "Total" or "north total", rather than a name such as "Total SE"."""
    first, _, last = cell.rpartition(" ")
    return bool(re.fullmatch(rf"(?:{_WORD}):?", last if first in names else cell, re.I))


def without_pair_totals(sheet: Sheet, amounts: Sequence[str]) -> Sheet:
    """Drop the totals of a table of pairs: rows that are no pair, yet fill a pair's `amounts`."""
    agents, jobs = sheet.columns["agent"], sheet.columns["job"]
    if not any(coded(column).blank().any() for column in (agents, jobs)):
        return sheet
    is_pair = [bool(a.strip() and j.strip()) for a, j in zip(agents, jobs, strict=True)]
    names = set(
        map(trim, {x for k, pair in enumerate(is_pair) if pair for x in (agents[k], jobs[k])})
    )
    dropped = set()
    for k in (k for k, pair in enumerate(is_pair) if not pair):
        if not any(sheet.columns[name][k].strip() for name in amounts):
            continue
        label = trim(agents[k] + jobs[k])
        words = [label] if label else [column[k] for column in sheet.columns.values()]
        if label not in names and any(_marks_total(word.strip(), names) for word in words):
            dropped.add(k)
        elif k == len(is_pair) - 1 and (not label or says_total(label)):
            table = np.array([list(sheet.columns[name]) for name in amounts], dtype=object).T
            dropped |= {k} if adds_up(table[k], table[is_pair]) else set()
    return sheet.without(dropped)


def without_agent_totals(sheet: Sheet, amounts: Sequence[str], agents: set[str]) -> Sheet:
    """Drop the totals of a table of capacities, unless they name one of the `agents`."""
    labels = list(map(trim, sheet.columns["agent"]))
    marked = {k for k, x in enumerate(labels) if (not x or says_total(x)) and x not in agents}
    if not marked or not amounts:
        return sheet
    table = np.array([list(sheet.columns[name]) for name in amounts], dtype=object).T
    parts = np.delete(table, list(marked), axis=0)
    return sheet.without({k for k in marked if adds_up(table[k], parts)})
