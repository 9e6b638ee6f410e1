"""The agents or the jobs of a reading, and the tables that say something about them."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from gapkopt.io.cells import identity, labels_from, numbered, unprotect
from gapkopt.io.headers import listed
from gapkopt.io.numerals import Numbers
from gapkopt.io.sheet import Sheet
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.labels import as_labels
from gapkopt.model.lookalikes import folded
from gapkopt.model.numbers import show
from gapkopt.model.value import Array

BLANK, UNKNOWN = -1, -2
"""The index of a row that has no label, and of one whose label is not needed."""

Place = tuple[Sheet, str]
"""A table, and the name of one of its columns."""


class Axis(NamedTuple):
    """Agents or jobs: their labels, and for each table each row's index among them.

    `source` says where the labels are, if not in the first table.
    """

    kind: str
    labels: Sequence[Any]
    rows: dict[Sheet, Array]
    source: str = ""

    def __str__(self) -> str:
        source = self.source
        for sheet in list(self.rows)[: not source]:
            is_labelled = self.kind in sheet.titles
            place = repr(sheet.titles[self.kind]) if is_labelled else "the rows"
            is_elsewhere = sheet.page.name != "the file"
            source = place + f" of {sheet.page.name}" * is_elsewhere
        more = ", ..." * (len(self.labels) > 2)
        return f"{len(self.labels)} from {source} ({listed(map(str, self.labels[:2]))}{more})"

    def places(self, name: str | None = None) -> list[Place]:
        """Return the columns of the tables: all, or those that have a name."""
        return [(sheet, own) for sheet in self.rows for own in sheet.columns if name in (None, own)]

    def described_by(self, sheet: Sheet) -> "Axis":
        """Add a table, which may spell a label otherwise, or have one that is not needed."""
        cells, codes = sheet.coded(self.kind)
        exact = {str(label): k for k, label in enumerate(self.labels)}
        named = set(map(unprotect, cells))
        alike = {folded(label): k for label, k in exact.items() if label not in named}
        index = [
            exact.get(unprotect(x), alike.get(folded(unprotect(x)), UNKNOWN)) if x else BLANK
            for x in cells
        ]
        return self._replace(rows=self.rows | {sheet: np.array(index, np.int64)[codes]})

    def owners(self, place: Place, filled: Array) -> Array:
        """Return each row's index. A row that has `filled` a column must have a label."""
        sheet, name = place
        if (lacking := filled & (self.rows[sheet] == BLANK)).any():
            where = sheet.where(int(lacking.argmax()), name)
            raise InvalidInputError(f"{where}: the row has no {self.kind}")
        return self.rows[sheet]

    def gathered(self, columns: dict[Place, Numbers]) -> Numbers:
        """Return the one number that each label has in some columns, or NaN."""
        floats = np.full(len(self.labels), np.nan)
        large: dict[int, int] = {}
        source, row = np.zeros((2, len(floats)), np.int64)
        for s, (place, numbers) in enumerate(columns.items()):
            filled = ~np.isnan(numbers.floats)
            owner = self.owners(place, filled)
            rows = np.flatnonzero(filled & (owner >= 0))
            first = rows[np.isnan(floats[owner[rows]])][::-1]  # Of several, the last is kept.
            row[owner[first]] = first
            first = first[row[owner[first]] == first]
            floats[owner[first]], source[owner[first]] = numbers.floats[first], s
            if numbers.large:
                large |= {int(owner[k]): numbers.large[k] for k in first if k in numbers.large}
            if (differs := floats[owner[rows]] != numbers.floats[rows]).any():
                k = int(rows[differs.argmax()])
                raise InvalidInputError(
                    f"{place[0].where(k)}: {self.kind} {self.labels[owner[k]]!r} has the "
                    f"{place[0].titles[place[1]]} {show(numbers.floats[k])} here but "
                    f"{show(floats[owner[k]])} before"
                )
        parts = list(columns.values())
        for place in list(columns)[:1]:  # A label with no number is named by its first row.
            rows = np.flatnonzero(self.rows[place[0]] >= 0)[::-1]
            rows = rows[np.isnan(floats[self.rows[place[0]][rows]])]
            row[self.rows[place[0]][rows]] = rows
        return Numbers(floats, large, lambda i: parts[source[i]].where(int(row[i])))


def axis_of(kind: str, sheets: Sequence[Sheet], given: Any = None) -> Axis:
    """Return the labels in the column `kind` of some tables: all `given`, or as they first come."""
    labels = () if given is None else as_labels(f"{kind}s", given)
    columns = [sheet.coded(kind) for sheet in sheets]
    cells = list(filter(None, chain.from_iterable(column.distinct for column in columns)))
    try:
        keys, index = numbered([*labels, *map(identity, cells)])
    except TypeError as error:
        raise InvalidInputError(f"a label of the {kind}s is not hashable: {error}") from None
    rows, start = {}, len(labels)
    for sheet, (distinct, codes) in zip(sheets, columns, strict=True):
        own, is_filled = np.full(len(distinct), BLANK), np.fromiter(map(bool, distinct), bool)
        own[is_filled] = index[start : (start := start + int(is_filled.sum()))]
        rows[sheet] = own[codes]
        if given is not None and (unknown := rows[sheet] >= len(labels)).any():
            where, label = sheet.where(k := int(unknown.argmax())), keys[rows[sheet][k]]
            raise InvalidInputError(f"{where}: the {kind} {label!r:.60} is not in {kind}s")
    if given is None and len(keys) < len(cells):
        cells = [cells[k] for k in np.unique(index, return_index=True)[1].tolist()]
    return Axis(kind, labels_from(cells) if given is None else labels, rows)


def listed_axis(kind: str, sheet: Sheet, given: Any = None) -> Axis:
    """Return the labels of a list that has a row for each. With none, rows count from 0."""
    if kind in sheet.columns:
        return axis_of(kind, [sheet], given)
    labels = range(len(sheet.lines)) if given is None else as_labels(f"{kind}s", given)
    if len(labels) != len(sheet.lines):
        raise InvalidInputError(f"{kind}s has {len(labels)} labels for {len(sheet.lines)} rows")
    return Axis(kind, labels, {sheet: np.arange(len(labels))})
