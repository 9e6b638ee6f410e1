"""Check shapes, and find the length of an axis where an argument is only one number."""

from collections.abc import Sized
from typing import Any

from gapkopt.model.costs import none_as_inf
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.labels import Aligner
from gapkopt.model.value import Array

AXES = {
    "values": ("agents", "jobs"),
    "allowed": ("agents", "jobs"),
    "weights": ("resources", "agents", "jobs"),
    "unassigned": ("jobs",),
    "min_loads": ("resources", "agents"),
    "min_jobs": ("agents",),
    "max_jobs": ("agents",),
    "opening_costs": ("agents",),
    "overload_costs": ("resources", "agents"),
    "capacities": ("resources", "agents"),
}
"""The axes of each argument, which may lack the first of them."""


def squeezed(by_resource: Array) -> Array:
    """Drop the resource axis if there is one resource."""
    return by_resource[0] if len(by_resource) == 1 else by_resource


def check_shape(name: str, array: Array, shapes: list[Any], rows: str = "agents") -> None:
    """Raise unless an array has one of the shapes; `rows` says what its rows should be."""
    if array.shape in shapes:
        return
    wanted = " or ".join(str(shape or "one number") for shape in dict.fromkeys(shapes))
    swapped = (*array.shape[:-2], *array.shape[:-3:-1])
    if array.ndim > 1 and (swapped in shapes or array.shape[::-1] in shapes):
        hint = f"it looks transposed, as rows are {rows}"
    else:
        hint = "capacities sets the numbers of agents and resources, and values that of jobs"
    raise InvalidInputError(f"{name} has shape {array.shape} but needs {wanted}: {hint}")


def count(axis: str, aligner: Aligner, given: dict[str, Any], default: int | None = None) -> int:
    """Return the length of an axis: from its labels, or the first argument that has the axis."""
    if axis in aligner.known:
        return len(aligner.known[axis])
    found = None
    for name, axes in AXES.items():
        if axis in axes and given.get(name) is not None:
            shape = _shape(aligner, name, given[name])
            found = dict(zip(axes[::-1], shape[::-1], strict=False)).get(axis, found)
            # Weights of shape (r, 1, n) serve any number of agents.
            if found is not None and (name, axis, found) != ("weights", "agents", 1):
                return found
    found = default if found is None else found
    if found is None:
        scalar = "capacities" if axis == "agents" else "values"
        raise InvalidInputError(
            f"{scalar} is one number, and nothing else tells how many {axis} there are: "
            f"give a number for each, or name them with {axis}="
        )
    return found


def _shape(aligner: Aligner, name: str, data: Any) -> tuple[int, ...]:
    if len(AXES[name]) > 1:
        data = none_as_inf(data) if name == "overload_costs" else data
        return aligner.numbers(name, data, *AXES[name]).shape
    is_list = isinstance(data, Sized) and getattr(data, "ndim", 1) == 1
    return (len(data),) if is_list else ()
