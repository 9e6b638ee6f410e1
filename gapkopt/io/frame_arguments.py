"""Turn the arguments of `Instance.from_table` into pages and options for the reader."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from gapkopt.io import lookalikes, tabular
from gapkopt.io.frames import columns_in, index_of, is_column, is_figure, page_of
from gapkopt.io.headers import RULES, feature_of, header_key, standard_names
from gapkopt.io.options import Account, ReadOptions, checked
from gapkopt.io.sheet import Page, Sheet
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance
from gapkopt.model.numbers import as_numbers


def read_frames(
    pairs: Any, capacities: Any, names: dict[str, Any], given: dict[str, Any]
) -> Instance:
    """Return the instance in a frame.

    `names` has the arguments that say how to read it, and `given` those for `Instance`.
    """
    own = {kind: names[kind] for kind in ("agent", "job") if names[kind] != kind}
    columns = dict(names["columns"] or {}) | own
    options = checked(names["sense"], columns, names["words"], names["unlisted"], given)
    page, sheet = _first_page(pairs, options.renamed)
    value, weight = names["value"], names["weight"]
    limits = _agents(capacities, options.renamed.get("agent", "agent"), sheet)
    options = options._replace(
        weights=_number("weight", weight) if is_figure(weight) else None,
        capacities={"": limits} if isinstance(limits, Page) else limits,
        value=None if isinstance(value, str) and not value else value,
        resources=[weight]
        if isinstance(weight, str)
        else list(weight)
        if is_column(weight)
        else None,
        replaces=True,
    )
    account = Account()
    instance = tabular.read_book({"": page}, _with_defaults(options, sheet), account)
    for doubt in (*account.doubts, *lookalikes.doubts(instance)):
        warnings.warn(doubt, stacklevel=3)
    return instance


def _first_page(data: Any, renamed: Mapping[str, str]) -> tuple[Page, Sheet | None]:
    """Return a frame as a page, and its table of pairs if it is one."""
    columns = columns_in("pairs", data)
    page = page_of("pairs", columns)
    if sheet := page.find({"agent", "job"}, renamed):
        return page, sheet
    page = page_of("pairs", index_of(data) + columns)
    if [title for title, _ in columns] == list(range(len(columns))) and not index_of(data):
        page = attrs.evolve(page, rows=page.rows[1:])  # pandas numbers columns that have no titles.
    return page, page.find({"agent", "job"}, renamed)


def _number(name: str, given: Any) -> Any:
    return as_numbers(name, given).item()


def _agents(given: Any, title: str, pairs: Sheet | None) -> Any:
    """Return capacities in any accepted form as a table, which names its agents as `pairs` does."""
    title = pairs.titles["agent"] if pairs else title
    if given is None or is_figure(given):
        return given and _number("capacities", given)
    is_frame = hasattr(type(given), "columns") or hasattr(given, "columns")
    if is_frame or (isinstance(given, Mapping) and any(map(is_column, given.values()))):
        columns = columns_in("capacities", given)
        has_agents = header_key(title) in [header_key(own) for own, _ in columns]
        if not pairs:
            columns = index_of(given) + columns
        elif hasattr(given, "axes") and not has_agents:
            is_numbered = given.index.dtype.kind in "iu" and given.index.name is None
            if not is_numbered or "agent" not in standard_names(list(map(str, given.columns)), {}):
                columns.insert(0, (title, given.index))
        return page_of("capacities", columns)
    if not hasattr(given, "items"):
        raise InvalidInputError(
            f"capacities is a {type(given).__name__}: "
            "give a table, a mapping by agent or one number"
        )
    rows = [row if isinstance(row, Mapping) else {"capacity": row} for _, row in given.items()]
    keys: Iterable[Any] = dict.fromkeys(key for row in rows for key in row)
    columns = [(key, [row.get(key) for row in rows]) for key in keys]
    return page_of("capacities", [(title, list(given.keys())), *columns])


def _with_defaults(options: ReadOptions, pairs: Sheet | None) -> ReadOptions:
    """Name the columns of values and weights that `from_table` takes where a file would not do.

    A given sense outranks a title. Beside `capacities`, the weights may be any one column, and
    resources are labelled by their whole titles.
    """
    if pairs is None:
        return options
    own = "profit" if options.sense == "max" else "cost"
    if options.value is None and options.sense:
        titles = [title for title in (own, "value", "cost", "profit") if pairs.named(title)]
        options = options._replace(value=next(iter(titles), None))
    is_settled = options.resources is not None or options.weights is not None
    if is_settled or options.capacities is None or options.value is None or options.words:
        return options
    limits: list[str] = []
    if isinstance(options.capacities, dict):
        limits = standard_names(options.capacities[""].rows[0][1], options.renamed)
    known = ("agent", "job", "capacity", pairs.named(options.value), *RULES)
    others = [x for x in pairs.columns if x not in known and not feature_of(x)[0]]
    ends = {f"_{x}" for x in others} | {x.removeprefix("weight") for x in others}
    suffixed = {x for x in (*limits, *others) if x[:9] == "capacity_" and x[8:] in ends}
    others = [x for x in others if x not in suffixed and not x.startswith("min_load_")]
    shared = [x for x in others if x in limits or f"capacity_{x}" in limits]
    is_beside = "weight" in others and "weight" not in shared and "capacity" in limits
    if suffixed - {f"capacity_{x}" for x in shared} or (shared and is_beside):
        return options
    found = shared or (["weight"] if pairs.named("weight") else others if len(others) == 1 else [])
    return options._replace(resources=[pairs.titles[x] for x in found] or None)
