"""A `Limit` in JSON, with only the weights that are not 0."""

import math
from typing import Any

import numpy as np

from gapkopt.io.json_values import check_keys, filled, listed
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance
from gapkopt.model.limit import Limit
from gapkopt.model.numbers import as_indices, as_numbers
from gapkopt.model.sparse import sparse_weights
from gapkopt.model.terms import Terms
from gapkopt.model.value import Array
from gapkopt.model.weights import ByJob, ByPair


def to_content(instance: Instance) -> list[dict[str, Any]]:
    """Return an object for each limit of an instance."""
    if instance.goals:
        raise NotImplementedError("JSON cannot hold goals yet")
    return [_content(instance, terms) for terms in instance._terms]


def _content(instance: Instance, terms: Terms) -> dict[str, Any]:
    content: dict[str, Any] = {} if terms.name is None else {"name": terms.name}
    weights, least, most = terms.weights, np.maximum(terms.least.numbers, 0), terms.most.numbers
    is_split = terms.job_side or (terms.agent_side and not terms.per_agent)
    if is_split or terms.is_soft or weights.amounts.min(initial=0) < 0:
        raise NotImplementedError("JSON cannot hold this limit yet")
    has_most = np.isfinite(most).any()
    if least.any() or not has_most:
        content["least"] = _bound(least)
    if has_most:
        content["most"] = _bound(most)
    if terms.per_agent:
        content["per_agent"] = True
    if isinstance(weights, ByPair):
        columns = {"agent": weights.key % weights.m, "job": weights.key // weights.m}
    elif isinstance(weights, ByJob):
        columns = {"job": weights.job}
    else:
        raise NotImplementedError("JSON cannot hold these weights yet")
    columns["weight"] = weights.amounts
    return content | {"weights": {key: column.tolist() for key, column in columns.items()}}


def _bound(amounts: Array) -> Any:
    return amounts[0].item() if (amounts == amounts[0]).all() else listed(amounts)


def with_limits(instance: Instance, content: Any) -> Instance:
    """Return an instance with the limits that a file lists."""
    if not isinstance(content, list):
        raise InvalidInputError("limits must be a list of objects")
    found = []
    for k, item in enumerate(content):
        check_keys(item, f"limits[{k}]", ("weights",), ("least", "most", "per_agent", "name"))
        given = {key: x for key, x in item.items() if x is not None}
        if "most" in given:
            given["most"] = filled(given["most"], math.inf)
        try:
            if isinstance(given["weights"], dict):
                given["weights"] = _weights(given["weights"], *instance.shape)
            found.append(Limit(**given))
        except InvalidInputError as error:
            raise InvalidInputError(f"limits[{k}]: {error}") from None
    return instance._with(limits=found)


def _weights(content: dict[str, Any], m: int, n: int) -> Any:
    check_keys(content, "weights", ("job", "weight"), ("agent",))
    sizes = {"job": n} if content.get("agent") is None else {"agent": m, "job": n}
    index = tuple(as_indices(key, content[key], 0, size) for key, size in sizes.items())
    amounts = as_numbers("weight", content["weight"])
    if any(column.shape != amounts.shape for column in index):
        raise InvalidInputError(f"{', '.join(sizes)} and weight must be lists of one length")
    shape = tuple(sizes.values())
    cells = np.sort(np.ravel_multi_index(index, shape))
    if (repeats := cells[1:][cells[1:] == cells[:-1]]).size:
        entry = zip(sizes, np.unravel_index(repeats[0], shape), strict=True)
        raise InvalidInputError(f"weights repeats {' with '.join(f'{a} {k}' for a, k in entry)}")
    return sparse_weights(shape, index, amounts)
