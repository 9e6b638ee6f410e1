"""The columns `together` and `apart`, in any table with a column of jobs.

A cell names a group of its row's job, or several with semicolons between them. In a frame it may
also be a list of names.
"""

from collections.abc import Hashable, Iterator, Sequence

from gapkopt.io.axes import Axis, Place
from gapkopt.io.cells import DASHES, ERRORS, NOTHING, WHOLE, numbered, unprotect
from gapkopt.io.frames import items_in
from gapkopt.io.headers import GROUP_COLUMNS, feature_of
from gapkopt.io.numerals import is_number
from gapkopt.io.options import ReadOptions
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.labels import Labels, some
from gapkopt.model.lookalikes import lookalikes

_FLAGS = {"yes", "no", "y", "n", "true", "false"}

_Groups = dict[str, dict[Hashable, None]]
"""The jobs of each group by its name, in the order of their first rows."""


def group_arguments(
    jobs: Axis, taken: Sequence[Place], options: ReadOptions, doubts: list[str]
) -> dict[str, list[list[Hashable]]]:
    """Return the groups that the tables name. Columns that are `taken` keep their meaning."""
    arguments = {}
    for kind in GROUP_COLUMNS:
        groups: _Groups = {}
        for sheet, name in jobs.places():
            if feature_of(name)[0] == kind and (sheet, name) not in taken:
                sheet.use(name)
                if kind not in options.given:
                    _collect((sheet, name), jobs, groups)
        words = {name.casefold() for name in groups}
        # One letter alone may well be a name.
        if words and words <= _FLAGS and words not in ({"y"}, {"n"}):
            doubts.append(f"the column {kind!r} holds yes or no, not the names of groups: ignored")
            continue
        found = [*_drop_fillers(groups, len(jobs.labels)), *_doubts(groups, jobs.labels)]
        doubts += [f"in the column {kind!r}, {doubt}" for doubt in found]
        if groups:
            arguments[kind] = [list(members) for members in groups.values()]
    return arguments


def _collect(place: Place, jobs: Axis, groups: _Groups) -> None:
    sheet, column = place
    cells, codes = coded = sheet.coded(column)
    owner = jobs.owners(place, ~coded.blank())
    if errors := [k for k, cell in enumerate(cells) if cell in ERRORS]:
        where = sheet.where(int((codes == errors[0]).argmax()), column)
        raise InvalidInputError(f"{where}: the cell holds the error {cells[errors[0]]}")
    names = [unprotect(x).split(";") if (own := items_in(x)) is None else own for x in cells]
    for key in numbered((owner * len(cells) + codes)[owner >= 0].tolist())[0]:
        j, k = divmod(key, len(cells))
        for name in map(str.strip, names[k]):
            if name not in DASHES:
                groups.setdefault(name, {})[jobs.labels[j]] = None


def _drop_fillers(groups: _Groups, n: int) -> list[str]:
    """Take out names such as "none" and 0, which people write for no group; return the doubts."""
    doubts = []
    if idle := [name for name in groups if name.casefold() in NOTHING]:
        doubts.append(f"{some(idle)} is read as no group; leave the cell blank, or rename it")
    zeros = [name for name in groups if name in ("0", "0.0", "0,0", "0.00", "0,00")]
    if zeros == ["0"] and "1" in groups and all(map(WHOLE.fullmatch, groups)):
        # The groups may be numbered from 0, as programs do.
        largest = max(len(members) for name, members in groups.items() if name != "0")
        if 1 < len(groups["0"]) <= 2 * largest:
            has_blanks = len({job for members in groups.values() for job in members}) < n
            is_name = has_blanks or list(groups)[:3] == ["0", "1", "2"]
            zeros = [] if is_name else zeros
            doubts.append(
                f"0 is read as {'a' if is_name else 'no'} group; number the groups from 1, and "
                "leave the cell blank for no group"
            )
    for name in idle + zeros:
        del groups[name]
    return doubts


def _doubts(groups: _Groups, jobs: Labels) -> Iterator[str]:
    yield from lookalikes(groups=groups)
    # A partner's name, or a list with commas, makes a group that binds nothing.
    known = set(jobs) if groups else set()
    lone = [name for name, members in groups.items() if len(members) == 1 and not is_number(name)]
    if odd := [name for name in lone if name in known or "," in name]:
        yield (
            f"only one job has the group {some(odd)}; write a group's name beside each of its "
            "jobs, and a semicolon between two names"
        )
