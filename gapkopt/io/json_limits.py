"""A `Limit` or `Goal` in JSON: by position, with only the weights that are not 0."""

from typing import Any

import numpy as np

from gapkopt.io.json_values import as_counts, check_keys, check_labels, label_from, listed
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.goal import Goal
from gapkopt.model.instance import Instance
from gapkopt.model.limit import ABSENT, Bound, Limit
from gapkopt.model.numbers import as_indices, as_numbers
from gapkopt.model.restate import Copies
from gapkopt.model.sparse import Given, Moves, Repeated, Sparse, sparse_weights
from gapkopt.model.summed import Summed

Content = dict[str, Any]

SIDES = ("agent", "job")
SHARED = ("name", "resource", "per_agent", "per_job")
GROUPS = tuple(f"{side}_{key}" for side in SIDES for key in ("groups", "group_name"))
AIM = ("minimize", "maximize", "cost", "priority")
KINDS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "limits": (Limit, (*ABSENT,)),
    "goals": (Goal, AIM),
}
COUNTS = ("agent_counts", "job_counts")


def to_content(instance: Instance) -> Content:
    """Return the lists "limits" and "goals", if the instance has any."""
    found = instance._restated(Copies(instance.agents), Copies(instance.jobs))
    return {key: [_content(x, instance) for x in items] for key, items in found.items() if items}


def needs_version_3(content: Content) -> bool:
    """Say whether the limits and goals of a file go beyond what version 2 holds."""
    return "goals" in content or not all(map(_is_version_2, content.get("limits", ())))


def from_content(instance: Instance, content: Content) -> Instance:
    """Return an instance with the limits and goals that a file lists."""
    found: dict[str, list[Any]] = {}
    for key, items in content.items():
        if not isinstance(items, list):
            raise InvalidInputError(f"{key} must be a list of objects")
        (kind, own), found[key] = KINDS[key], []
        for k, item in enumerate(items):
            check_keys(item, f"{key}[{k}]", ("weights",), (*own, *SHARED, *GROUPS))
            try:
                found[key].append(_item(kind, item, instance))
            except InvalidInputError as error:
                raise InvalidInputError(f"{key}[{k}]: {error}") from None
    return instance._with(**found) if found else instance


def _is_version_2(item: Content) -> bool:
    weights = item["weights"]
    if isinstance(weights, dict) and weights.keys() - {"agent"} == {"job", "weight"}:
        weights = weights["weight"]
    if item.keys() - {"name", "least", "most", "per_agent", "weights"} or isinstance(
        weights, str | dict
    ):
        return False
    # As a float, a null is NaN: version 2 has it for `most` only.
    least, most = (np.array(item.get(key, 0), float) for key in ("least", "most"))
    return bool((least >= 0).all() and not (most < 0).any() and np.min(weights, initial=0) >= 0)


def _content(item: Summed, instance: Instance) -> Content:
    content = {key: x for key in SHARED if (x := getattr(item, key)) is not None and x is not False}
    for side in SIDES:
        if (groups := getattr(item, f"_{side}_groups")) is not None:
            check_labels(f"{side}_groups", groups.labels)
            content[f"{side}_groups"] = groups.given()
            content |= {} if groups.noun == f"{side} group" else {f"{side}_group_name": groups.noun}
    if isinstance(item, Goal):
        content |= {key: x for key in AIM if (x := getattr(item, key)) is not None}
    else:
        bounds = {key: _bound(x) for key in ABSENT if (x := getattr(item, f"_{key}")) is not None}
        content |= {key: x for key, x in bounds.items() if x is not None}
    content["weights"] = _weights(item._weights, instance.shape)
    if isinstance(item, Limit) and not content.keys() & {"least", "most"}:
        # It bounds nothing, but needs a bound.
        content |= {"least": 0} if _is_version_2(content) else {"most": None}
    return content


def _bound(bound: Bound) -> Any:
    amounts = listed(bound.amounts)
    if bound.keys is not None:
        return {"group": bound.keys, "amount": amounts}
    return amounts[0] if bound.amounts.ndim and len(set(amounts)) == 1 else amounts


def _weights(given: Given, shape: tuple[int, ...]) -> Any:
    if isinstance(given, Moves):
        return {"place": given.place.tolist(), "home": given.home.tolist()}
    if isinstance(given, Repeated):
        counts = {key: getattr(given, key).tolist() for key in COUNTS}
        return _weights(given.original, given.original.shape) | counts
    if not isinstance(given, Sparse):
        return given
    if not given.shape:
        return given.amounts.sum().item()
    assert given.cells is not None
    columns = {"job" if len(given.shape) == 1 else "agent": given.cells}
    if given.shape == shape:
        columns = dict(zip(SIDES, np.divmod(given.cells, max(shape[1], 1)), strict=True))
    return {key: x.tolist() for key, x in (columns | {"weight": given.amounts}).items()}


def _item(kind: Any, item: Content, instance: Instance) -> Any:
    given = {key: x for key, x in item.items() if x is not None}
    nouns = {side: given.pop(f"{side}_group_name", None) for side in SIDES}
    for key in given.keys() & {"resource", *GROUPS}:
        given[key] = label_from(given[key])
    for key in given.keys() & ABSENT:
        if isinstance(given[key], dict):
            given[key] = _by_group(key, given[key])
    if "most" in item and not given.keys() & {"least", "most"}:
        given["most"] = ABSENT["most"]
    if isinstance(given["weights"], dict):
        given["weights"] = _read_weights(given["weights"], instance)
    found = kind(**given)
    for side, noun in nouns.items():
        if (groups := getattr(found, f"_{side}_groups")) is not None and noun:
            found = found._with(**{f"_{side}_groups": groups._with(noun=str(noun))})
    return found


def _by_group(name: str, content: Content) -> Any:
    if content.keys() != {"group", "amount"} or not isinstance(content["group"], list):
        return content
    try:
        found = dict(zip(label_from(content["group"]), content["amount"], strict=True))
    except (TypeError, ValueError):
        raise InvalidInputError(
            f"{name} needs a list of groups and one of as many amounts"
        ) from None
    if len(found) < len(content["group"]):
        raise InvalidInputError(f"{name} repeats a group")
    return found


def _read_weights(content: Content, instance: Instance) -> Any:
    m, n = instance.shape
    if "home" in content:
        check_keys(content, "weights", ("place", "home"), ())
        place = as_indices("place", content["place"], 0, m)
        home = as_indices("home", content["home"], -1, m + 1)
        if (len(place), len(home)) != (m, n):
            raise InvalidInputError("place needs an entry for each agent, and home for each job")
        return Moves(instance.agents, instance.jobs, place, home)
    if content.keys() & COUNTS:
        check_keys(content, "weights", (*SIDES, "weight", *COUNTS), ())
        counts = [
            as_counts(key, content[key], 0, size) for key, size in zip(COUNTS, (m, n), strict=True)
        ]
        return Repeated(_entries(content, *map(len, counts)), *counts)
    check_keys(content, "weights", ("weight",), SIDES)
    return _entries(content, m, n)


def _entries(content: Content, m: int, n: int) -> Any:
    sizes = {
        key: size for key, size in zip(SIDES, (m, n), strict=True) if content.get(key) is not None
    }
    if not sizes:
        raise InvalidInputError("weights lacks the key 'job'")
    index = tuple(as_indices(key, content[key], 0, size) for key, size in sizes.items())
    amounts = as_numbers("weight", content["weight"])
    if any(column.shape != amounts.shape for column in index):
        raise InvalidInputError(f"{', '.join(sizes)} and weight must be lists of one length")
    shape = tuple(sizes.values())
    cells = np.sort(np.ravel_multi_index(index, shape))
    if (repeats := cells[1:][cells[1:] == cells[:-1]]).size:
        entry = zip(sizes, np.unravel_index(repeats[0], shape), strict=True)
        raise InvalidInputError(f"weights repeats {' with '.join(f'{a} {k}' for a, k in entry)}")
    if "job" not in sizes:
        shape, index = (m, 1), (index[0], 0 * index[0])
    return sparse_weights(shape, index, amounts)
