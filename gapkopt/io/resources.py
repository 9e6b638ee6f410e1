"""Match each column of weights in a long table with its capacity and least load."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from gapkopt.io.cells import labels_from
from gapkopt.io.headers import header_key, listed, naming_hint, split_unit
from gapkopt.io.sheet import Sheet
from gapkopt.model.errors import InvalidInputError


class Resource(NamedTuple):
    """The names of a resource's columns, which need not exist."""

    weight: str
    capacity: str
    min_load: str


def weight_columns(sheets: Sequence[Sheet], value: str) -> dict[str, str]:
    """Return each weight column, with the ending that its capacity column has."""
    known = {name for sheet in sheets for name in sheet.columns}
    second = sheets[1].columns if len(sheets) > 1 else {}
    reserved = ("agent", "job", value, "capacity", "min_load", "min_jobs", "max_jobs", "own ")
    found = {}
    for name in sheets[0].columns:
        if name == "weight" or name.startswith("weight_"):
            found[name] = name.removeprefix("weight")
        elif f"capacity_{name}" in known or (name in second and not name.startswith(reserved)):
            found[name] = f"_{name}"
    return found


def titled(sheets: Sequence[Sheet], titles: Sequence[Any]) -> dict[str, str]:
    """Return the columns with these titles, as `weight_columns` would."""
    known = {name for sheet in sheets for name in sheet.columns}
    found = {}
    for title in titles:
        if (name := sheets[0].named(title)) is None:
            raise no_column(sheets[0], title)
        is_prefixed = name.startswith("weight") and f"capacity_{name}" not in known
        found[name] = name.removeprefix("weight") if is_prefixed else f"_{name}"
    return found


def no_column(sheet: Sheet, title: object) -> InvalidInputError:
    """Return the error for a title that the user gave and a table lacks."""
    return InvalidInputError(
        f"{sheet.page.name} has no column {title!r}: "
        f"its columns are {listed(sheet.titles.values())}"
    )


def match(
    sheets: Sequence[Sheet], weights: dict[str, str], *, strict: bool = True
) -> list[Resource]:
    """Return a resource for each weight column. If `strict`, no capacity may be left over."""
    if not weights:
        raise InvalidInputError(
            "there is no column 'weight', nor one for a resource: 'weight_cpu'; the columns are "
            f"{listed(sheets[0].titles.values())}: {naming_hint('weight')}, or give weights= "
            "(--weights) as a number or a file"
        )
    known = {name for sheet in sheets for name in sheet.columns}
    is_plain = len(weights) == 1 and "capacity" in known
    endings = dict.fromkeys(weights, "") if is_plain else weights
    found = []
    for weight, ending in endings.items():
        limits = [
            _column(kind, ending, list(endings.values()), known) for kind in Resource._fields[1:]
        ]
        if len(weights) == 1 and limits[1] not in known:  # Either name can mean no other.
            limits[1] = f"min_load{weights[weight] if is_plain else ''}"
        for limit in limits:
            check_units(sheets, weight, limit)
        found.append(Resource(weight, *limits))
    for name in sorted(known - {resource.capacity for resource in found}):
        if name.startswith("capacity_") and strict and not is_plain:
            raise InvalidInputError(f"the column {name!r} has no column of weights to go with it")
    return found


def _column(kind: str, ending: str, endings: list[str], known: set[str]) -> str:
    """Return the column with an ending, or else the only one that differs just by a unit."""
    stem = split_unit(kind + ending)[0]
    alike = [name for name in known if split_unit(name)[0] == stem]
    rivals = [other for other in endings if split_unit(kind + other)[0] == stem]
    return alike[0] if len(alike) == len(rivals) == 1 else kind + ending


def check_units(sheets: Sequence[Sheet], weight: str, limit: str) -> None:
    """Raise if a column of weights, in the first table, and its limit state different units."""
    own = sheets[0].units.get(weight)
    for sheet in sheets:
        if own and (unit := sheet.units.get(limit)) and _spelling(unit) != _spelling(own):
            raise InvalidInputError(
                f"the column {sheets[0].titles[weight]!r} is in {own!r}, but "
                f"{sheet.titles[limit]!r} in {unit!r}: give both in one unit"
            )


def _spelling(unit: str) -> str:
    """Return one spelling for "h", "hours" and "hours per week"."""
    word = unit.partition("/")[0].partition("_per_")[0].strip("_").removesuffix("s")
    return {"hour": "h", "hr": "h", "minute": "min"}.get(word, word)


def labels(
    sheet: Sheet, resources: Sequence[Resource], titles: Sequence[Any] | None
) -> Sequence[Any] | None:
    """Return the labels of the resources: any given `titles`, or None for a lone "weight"."""
    if titles is not None:
        return None if list(map(header_key, titles)) == ["weight"] else titles
    names = [resource.weight for resource in resources]
    if names == ["weight"]:
        return None
    return labels_from(str(_label(name, sheet.titles[name])).strip() for name in names)


def _label(name: str, title: str) -> str:
    if not name.startswith("weight_"):
        return title
    return title[7:] if title[6:7] == "_" or title[6:7].isspace() else name[7:]
