"""Check the arguments that say what an agent costs."""

from typing import Any

import numpy as np

from gapkopt.model.errors import InvalidInputError
from gapkopt.model.labels import Aligner
from gapkopt.model.numbers import as_numbers, narrowed_values, none_as, reject
from gapkopt.model.value import Array


def opening_costs(aligner: Aligner, given: Any, m: int) -> Array | None:
    """Return (m,) costs. Zeros are kept, since they still let an agent stay empty."""
    if given is None:
        return None
    return _costs(aligner, "opening_costs", given, {"agents": m})


def overload_costs(aligner: Aligner, given: Any, r: int, m: int) -> Array | None:
    """Return costs shaped as the capacities, or None if all of those are hard."""
    if given is None:
        return None
    axes = {"resources": r, "agents": m}
    costs = _costs(aligner, "overload_costs", none_as_inf(given), axes, finite=False)
    if np.isinf(costs).all():
        return None
    return costs[0] if r == 1 else costs


def peak_cost(aligner: Aligner, given: Any, r: int) -> Any:
    """Return a number for one resource and (r,) for more, or None if no peak costs anything."""
    if given is None:
        return None
    costs = _costs(aligner, "peak_cost", given, {"resources": r})
    if not costs.any():
        return None
    return costs.item() if r == 1 else costs


def max_agents(given: Any) -> int | None:
    """Return a count, or None for no limit."""
    if given is None:
        return None
    count = as_numbers("max_agents", given)
    if isinstance(given, bool) or count.ndim or not (count >= 0 and np.rint(count) == count):
        raise InvalidInputError(f"max_agents is {given!r:.60}: give a whole number, 0 or more")
    return None if np.isinf(count) else int(count)


def none_as_inf(given: Any) -> Any:
    """Return nested lists or mappings with infinity in the place of None."""
    return none_as(np.inf, given)


def _costs(
    aligner: Aligner, name: str, given: Any, axes: dict[str, int], *, finite: bool = True
) -> Array:
    array, shape = aligner.numbers(name, given, *axes, huge=True), tuple(axes.values())
    plain = shape[1:] if len(shape) == 2 and shape[0] == 1 else shape
    if array.shape not in ((), plain, shape):
        each = " and ".join(axis.removesuffix("s") for axis in list(axes)[-len(plain) :])
        raise InvalidInputError(
            f"{name} has shape {array.shape} but needs {plain}: "
            f"give a cost for each {each}, or one number"
        )
    reject(name, array, ~(array >= 0), "a cost must be a number and not negative")
    if finite:
        reject(name, array, np.isinf(array), "this cost must be finite")
    return narrowed_values(np.broadcast_to(array, shape))
