"""What the user says about a table, and what the reader says back."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from gapkopt.io.headers import FEATURES, SYNONYMS, header_key, is_like_a_rule, listed
from gapkopt.io.sheet import Book, Sheet
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Sense
from gapkopt.model.numbers import check_choice


class Options(NamedTuple):
    """The arguments of `read` or `from_table`, checked.

    `renamed` has the user's title for each standard name, and `given` goes straight to `Instance`.
    The rest is for `from_table` alone: the title of the values or one number, the titles of the
    weights, and that an argument or a second table takes the place of a column.
    """

    sense: Sense | None
    weights: Book | float | None
    capacities: Book | float | None
    renamed: Mapping[str, str]
    given: Mapping[str, Any]
    value: Any = None
    resources: Sequence[Any] | None = None
    replaces: bool = False


def as_renamed(columns: Any) -> dict[str, str]:
    """Return the argument `columns`, checked."""
    renamed = dict(columns or {})
    for name in renamed:
        check_choice("a key of columns", name, (*SYNONYMS, *FEATURES))
    return {name: str(title) for name, title in renamed.items()}


@attrs.define
class Account:
    """What a reading found: the tables that it used, and what the user should know of them."""

    sheets: list[Sheet] = attrs.field(factory=list)
    doubts: list[str] = attrs.field(factory=list)

    def check_named(self, renamed: Mapping[str, str], seen: Sequence[str] = ()) -> None:
        """Raise if the user named a column that is neither in a table nor among the `seen`."""
        names = {*seen, *(name for sheet in self.sheets for name in sheet.columns)}
        for name, title in renamed.items():
            if title and name not in names:
                titles = dict.fromkeys(x for sheet in self.sheets for x in sheet.titles.values())
                found = f"; the columns are {listed(titles)}" * bool(titles)
                raise InvalidInputError(
                    f"no table has the column {title!r}, named as {name}{found}"
                )

    def unread(self) -> Iterator[tuple[Sheet, str]]:
        """Yield the columns that hold something and were not read."""
        for sheet in self.sheets:
            for name, title in sheet.titles.items():
                if title not in sheet.used and any(map(str.strip, sheet.columns[name])):
                    yield sheet, name

    def doubt_unread(self, renamed: Mapping[str, str]) -> None:
        """Note each column that was not read although its title is like a rule's."""
        for sheet in self.sheets:
            for name, title in sheet.titles.items():
                is_waived = name.startswith("own ") or header_key(title) in renamed
                is_unread = title not in sheet.used and not is_waived
                if is_unread and is_like_a_rule(title) and sheet.filled(name):
                    self.doubts.append(
                        f"the column {title!r} of {sheet.page.name} looks like a rule, but is "
                        "ignored: give it the rule's own title, in the table that has the rule's "
                        "agent or job, or name it with columns= (--column)"
                    )
