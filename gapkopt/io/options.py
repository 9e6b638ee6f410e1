"""What the user says about a table, and what the reader says back."""

from collections.abc import Iterator, Mapping, Sequence
from math import isfinite
from typing import Any, NamedTuple

import attrs

from gapkopt.io.headers import FEATURES, NAMED, SYNONYMS, header_key, is_like_a_rule, listed
from gapkopt.io.sheet import Book, Sheet
from gapkopt.io.words import Words, word_of
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance, Sense, features
from gapkopt.model.numbers import as_numbers, check_choice

SEVERAL = ("choices", "ignore")
"""The keys of `columns` that take a list of titles."""


class ReadOptions(NamedTuple):
    """The arguments of `read` or `from_table`, checked.

    `renamed` has the user's title for each standard name; those of a list are "choices 1" and so
    on. `given` goes straight to `Instance`. The last three are for `from_table` alone: the title
    of the values or one number, the titles of the weights, and that an argument or a second table
    takes the place of a column.
    """

    sense: Sense | None
    renamed: Mapping[str, str]
    words: Words
    unlisted: float | None
    given: Mapping[str, Any]
    weights: Book | float | None = None
    capacities: Book | float | None = None
    value: Any = None
    resources: Sequence[Any] | None = None
    replaces: bool = False

    def weight(self) -> float:
        """Return the weight of every job, in a layout that has 1 for it unless told otherwise."""
        if isinstance(self.weights, dict):
            raise InvalidInputError("weights is a file: put them in a column 'weight' instead")
        return 1 if self.weights is None else self.weights


def checked(
    sense: Any, columns: Any, words: Any, unlisted: Any, given: dict[str, Any]
) -> ReadOptions:
    """Return the options that `read` and `from_table` share."""
    if sense is not None:
        check_choice("sense", sense, ("min", "max"))
    if words is not None and not isinstance(words, Mapping):
        raise InvalidInputError(f"words is {words!r:.60}: give a mapping such as {{'yes': 2}}")
    values: dict[str, float | None] = {}
    for word, value in (words or {}).items():
        number = _value(f"words[{word!r}]", value)
        if values.setdefault(word_of(str(word)), number) != number:
            raise InvalidInputError(
                f"words has two values for {word!r}: letter case does not count"
            )
    stated = {name: argument for name, argument in given.items() if argument is not None}
    return ReadOptions(sense, _renamed(columns), values, _value("unlisted", unlisted), stated)


def _value(name: str, given: Any) -> float | None:
    if given is None:
        return None
    number = as_numbers(name, given, huge=True)
    if number.ndim or not isfinite(number):
        raise InvalidInputError(f"{name} is {given!r:.60}: give a finite number, or None to forbid")
    value: float = number.item()
    return value


def _renamed(columns: Any) -> dict[str, str]:
    renamed: dict[str, str] = {}
    for name, title in dict(columns or {}).items():
        check_choice("a key of columns", name, (*SYNONYMS, *FEATURES, *SEVERAL, *NAMED))
        is_list = isinstance(title, list | tuple)
        if is_list and name not in SEVERAL:
            raise InvalidInputError(f"columns[{name!r}] is a list: give the title of one column")
        if name in SEVERAL and (titles := [x for x in (title if is_list else [title]) if x != ""]):
            renamed |= {f"{name} {k}": str(own) for k, own in enumerate(titles, 1)}
        else:
            renamed[name] = "" if is_list else str(title)
    return renamed


@attrs.define
class Account:
    """How tables were read, in the user's own names, and the `doubts` to warn of."""

    sheets: list[Sheet] = attrs.field(factory=list)
    doubts: list[str] = attrs.field(factory=list)
    jobs: str = ""
    agents: str = ""
    job_title: str | None = None
    aim: str = ""
    notes: list[str] = attrs.field(factory=list)

    def clear(self) -> None:
        """Forget a reading that failed."""
        self.sheets, self.doubts, self.notes, self.aim = [], [], [], ""

    def check_named(self, renamed: Mapping[str, str], seen: Sequence[str] = ()) -> None:
        """Raise if the user named a column that is neither in a table nor among the `seen`."""
        names = {*seen, *(name for sheet in self.sheets for name in sheet.columns)}
        for name, title in renamed.items():
            if title and name not in names:
                titles = dict.fromkeys(x for sheet in self.sheets for x in sheet.titles.values())
                found = f"; the columns are {listed(titles)}" * bool(titles)
                role = name.partition(" ")[0]
                raise InvalidInputError(
                    f"no table has the column {title!r}, named as {role}{found}"
                )

    def unread(self) -> Iterator[tuple[Sheet, str]]:
        """Yield the columns that hold something and were not read."""
        for sheet in self.sheets:
            for name, title in sheet.titles.items():
                if title not in sheet.used and sheet.filled(name, 1):
                    yield sheet, name

    def lines(self, instance: Instance) -> list[str]:
        """Say in two lines how a table was understood, or nothing if the file was no table."""
        if not self.jobs:
            return []
        costs = [x.replace("_", " ") for x in features(instance) if "cost" in x]
        is_count = self.aim.startswith("the number of agents")
        aim = self.aim if is_count else " and ".join(filter(None, [self.aim, *costs]))
        if instance.sense == "max" and self.aim and costs:
            aim = f"{self.aim}, less {' and '.join(costs)}"
        facts = [f"{instance.sense}imising {aim}"] * bool(aim) + self.notes
        if ignored := dict.fromkeys(x.titles[name] or name for x, name in self.unread()):
            facts.append(f"ignored: {listed(ignored)}")
        return [f"jobs: {self.jobs}; agents: {self.agents}", "; ".join(facts)]

    def doubt_unread(self, renamed: Mapping[str, str]) -> None:
        """Note each column that was not read although its title is like a rule's."""
        for sheet in self.sheets:
            for name, title in sheet.titles.items():
                is_waived = name.startswith(("own ", "ignore ")) or header_key(title) in renamed
                is_waived |= name == "group_capacity" and "group" in renamed
                is_unread = title not in sheet.used and not is_waived
                if is_unread and is_like_a_rule(title) and sheet.filled(name, 1):
                    self.doubts.append(
                        f"the column {title!r} of {sheet.page.name} looks like a rule, but is "
                        "ignored: give it the rule's own title, in the table that has the rule's "
                        "agent or job, or name it with columns= (--column)"
                    )
