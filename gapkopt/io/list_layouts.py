"""Find the layouts that are made of lists: people's choices, and jobs beside agents."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from itertools import combinations, product
from math import inf

from gapkopt.io import choice_columns, two_lists
from gapkopt.io.agent_list import agents_in, amounts, key_of, naming_columns
from gapkopt.io.choice_columns import Ranks, known_keys
from gapkopt.io.choices import from_choices
from gapkopt.io.frames import page_of
from gapkopt.io.lists import SAMPLE, header_of, list_in
from gapkopt.io.numerals import is_number
from gapkopt.io.options import Account, ReadOptions
from gapkopt.io.sheet import Page, Sheet
from gapkopt.io.titles import COUNT, PLAIN_CHOICE, SIZE, rank_in, row_of_grid, says
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance


class ListPages:
    """The pages of the first file, and of any file of capacities, tried as lists."""

    def __init__(
        self, pages: list[Page], second: list[Page], options: ReadOptions, account: Account
    ) -> None:
        self.pages, self.second, self.options, self.account = pages, second, options, account

    @cached_property
    def _own(self) -> list[Sheet]:
        return agents_in(self.pages, self.options.renamed)

    @cached_property
    def _second(self) -> list[Sheet]:
        return agents_in(self.second, self.options.renamed)

    def _beside(self, sheet: Sheet) -> list[Sheet]:
        """Return the lists that could have the agents of a list of jobs."""
        return self._second or [other for other in self._own if other.page is not sheet.page]

    def titled_choices(self, *, may_be_matrix: bool) -> Instance | None:
        """Return the instance if titles such as "1st choice", or the user, say it is choices."""
        renamed = self.options.renamed
        tops = [top[1][:SAMPLE] for top in map(header_of, self.pages) if top]
        is_titled = any((rank := rank_in(title)) and rank[1] for top in tops for title in top)
        named = {key: renamed[key] for key in renamed if key.startswith(("choices ", "ranking"))}
        if "choices" in renamed or not (is_titled or named):
            return None
        Account(list(self._own)).check_named(named)

        def finder(sheet: Sheet, known: set[str]) -> Ranks:
            ranks = choice_columns.by_title(sheet, known)
            is_doubtful = may_be_matrix and not named and self._is_matrix(sheet, ranks, known)
            return {} if is_doubtful else ranks

        return self._choices(finder, self._own)

    def _is_matrix(self, sheet: Sheet, ranks: Ranks, known: set[str]) -> bool:
        """Say whether the numbers under titles such as "Priority 1" are values rather than ids."""
        cells = [cell for name in ranks for cell in sheet.filled(name, SAMPLE)]
        if not all(map(is_number, cells)):
            return False
        is_about = any(_is_about(sheet, other) for other in self._beside(sheet))
        if is_about or not isinstance(self.options.weights, float | int):
            return True
        are_ids = set(map(key_of, cells)) <= known and any(
            any(x.titles.values()) for x in self._beside(sheet)
        )
        return not are_ids and not all(says(PLAIN_CHOICE, sheet.titles[name]) for name in ranks)

    def others(self) -> Instance | None:
        """Return the instance if the cells show two lists, or choices."""
        try:
            own, _ = self._own, self._second
        except InvalidInputError:  # The reader of matrices names the fault.
            return None
        instance = self._two(guess=False)
        if not instance and "choices" not in self.options.renamed:
            instance = self._choices(choice_columns.by_content, list(map(self._headless, own)))
        if instance or self.options.weights is not None:
            return instance
        return self._two(guess=True) or self._bins()

    def _bins(self) -> Instance | None:
        """Read one list of sizes beside one capacity: there are as many such bins as needed."""
        options = self.options
        if not isinstance(options.capacities, float | int) or len(self._own) != 1:
            return None
        (jobs,), kind = self._own, {"name": "bin", "capacity": options.capacities, "count": inf}
        is_sized = any(says(x, title) for title in jobs.titles.values() for x in (SIZE, COUNT))
        if "weight" not in options.renamed and (not is_sized or len(amounts(jobs)) > 1):
            return None
        stock = page_of("the capacity", [(title, [cell]) for title, cell in kind.items()])
        (agents,), options = agents_in([stock], {}), options._replace(capacities=None)
        found = two_lists.resources_of(jobs, agents, options, guess=True)
        return two_lists.from_lists(jobs, agents, found, options, self.account) if found else None

    def agents_of_grid(self) -> Page | None:
        """Return the sheet that lists what another sheet has across its header, if there is one."""
        with suppress(InvalidInputError):
            for sheet in self._own if len(self.pages) > 1 else ():
                for other in self._beside(sheet):
                    if _has_agents_across(sheet, [other]):
                        return other.page
        return None

    def _headless(self, sheet: Sheet) -> Sheet:
        """Return a list without a header, if its first row names agents as the others do."""
        known = known_keys(self._beside(sheet))
        last = [name for name, title in sheet.titles.items() if key_of(title) in known][-1:]
        if last and any(key_of(cell) in known for cell in sheet.filled(last[0], SAMPLE)):
            with suppress(InvalidInputError):
                return list_in(sheet.page, {}, headed=False) or sheet
        return sheet

    def _choices(
        self, finder: Callable[[Sheet, set[str]], Ranks], sheets: list[Sheet]
    ) -> Instance | None:
        found = [(x, ranks) for x in sheets if (ranks := finder(x, known_keys(self._beside(x))))]
        if len(found) > 1:
            names = " and ".join(sheet.page.name for sheet, _ in found)
            raise InvalidInputError(f"{names} each hold choices: keep one, or hide the rest")
        for sheet, ranks in found:
            return from_choices(sheet, ranks, self._beside(sheet), self.options, self.account)
        return None

    def _two(self, *, guess: bool) -> Instance | None:
        """Read two lists. With `guess`, their sizes and capacities need not share a title."""
        options, found = self.options, []
        for pair in product(self._own, self._second) if self.second else combinations(self._own, 2):
            if _is_about(*pair) or (not self.second and _is_about(*pair[::-1])):
                continue
            if not self.second:
                if not any(two_lists.resources_of(*x, options, guess) for x in (pair, pair[::-1])):
                    continue
                pair = two_lists.in_order(*pair, options)
            if shared := two_lists.resources_of(*pair, options, guess):
                found.append((*pair, shared))
        if len(found) > 1:
            names = ", ".join(dict.fromkeys(x.page.name for entry in found for x in entry[:2]))
            raise InvalidInputError(f"{names} list jobs or agents: keep two, or hide the rest")
        return two_lists.from_lists(*found[0], options, self.account) if found else None


def _has_agents_across(sheet: Sheet, agents: list[Sheet]) -> bool:
    known = known_keys(agents)
    return sum(key_of(row_of_grid(x) or x) in known for x in sheet.titles.values()) > 1


def _is_about(sheet: Sheet, other: Sheet) -> bool:
    """Say whether a table's rows or columns are for the other's agents, as in a matrix."""
    if _has_agents_across(sheet, [other]):
        return True
    for label in naming_columns(other)[:1]:
        known = set(map(key_of, other.filled(label)))
        for name in {next(iter(sheet.columns)), label} & sheet.columns.keys():
            keys = set(map(key_of, sheet.filled(name, SAMPLE)))
            # Two lists may each be numbered from 1.
            is_numbered = all(map(str.isdigit, keys)) and len(sheet.filled(name)) + 1 >= len(
                sheet.lines
            )
            if 2 * len(keys & known) > len(keys) and not is_numbered:
                return True
    return False
