"""A limit that the user states, on sums of weights. It knows no instance."""

from collections.abc import Hashable, Mapping
from typing import Any

import attrs
import numpy as np

from gapkopt.model.errors import InvalidInputError
from gapkopt.model.foreign import is_series, unwrapped
from gapkopt.model.labels import Labels
from gapkopt.model.numbers import as_numbers, cell, narrowed, none_as, reject, show
from gapkopt.model.sparse import Given, Sparse, check_unique, flattened, keyed
from gapkopt.model.summed import GroupLabels, Numbers, Summed
from gapkopt.model.value import Array, Value

# Pickles of release 0.2.0 look for Sparse in this module.
__all__ = ["ABSENT", "Bound", "Limit", "Numbers", "Sparse"]

ABSENT = {"least": -np.inf, "most": np.inf, "cost": np.inf}
"""What each argument is for a sum that has none."""

_SINCE_0_2 = dict.fromkeys(("resource", "_agent_groups", "_job_groups", "_cost"))


@attrs.frozen(eq=False, slots=False, repr=False)
class Bound(Value):
    """`least`, `most` or `cost`: one number, an array by position, or a number for each key."""

    amounts: Array
    keys: Labels | None = None

    def given(self) -> Any:
        """Return a number, an array or a mapping."""
        if self.keys is not None:
            return keyed(self.keys, self.amounts.tolist())
        return self.amounts if self.amounts.ndim else self.amounts.item()

    def _fill(self, fields: dict[str, Any]) -> None:
        # Pickles of release 0.2.0 call the keys "agents".
        self._set(amounts=fields["amounts"], keys=fields.get("keys", fields.get("agents")))


@attrs.frozen(init=False, eq=False, repr=False, slots=False)
class Limit(Summed):
    """Bounds on sums of `weights` over the chosen pairs.

    As in a pivot table, there is one sum for each group of agents and group of jobs, empty ones
    included. With no groups there is one sum. A job that is left out adds nothing.

    Inputs are copied, and only the weights that are not 0 are kept. Each argument can be read
    back as an attribute. Shapes and labels are checked by the `Instance` that gets the limit.

    Parameters
    ----------
    weights
        One number, (n,), (m, 1), (m, n), or a mapping or Series from a job or an (agent, job)
        to a number, in which a missing key is 0. Either sign. Or a word for the instance's own
        numbers: "values", "weights", or "utilization", a weight over its agent's capacity (0 if
        that is 0 or infinite). Or `Assignment.moves()`. Those of forbidden pairs are ignored.
    least, most
        The bounds on each sum; give one or both. Each is one number, or a mapping or Series by
        group; with groups on both sides, by (agent group, job group). A group that it omits has
        no such bound, but under `per_agent` alone every agent must be named. Under `per_agent`
        or `per_job` it may be an array.
    cost
        Makes the limit soft: each unit outside the bounds costs so much. Given as a bound is.
        None or infinity keeps a sum hard.
    resource
        Which resource "weights" and "utilization" mean, if there are several.
    per_agent, per_job
        Whether each agent, or each job, is a group of its own. Under `per_agent` only,
        `opening_costs` frees an empty agent from `least`.
    agent_groups, job_groups
        A group's label for each agent, or each job: a sequence, mapping or Series. None, NaN or
        a missing key is no group. Messages call the groups by the name of a Series.
    name
        What messages call the limit. The default is its position, as in "limit 0".

    Raises
    ------
    InvalidInputError
        If an argument is malformed.

    Examples
    --------
    >>> Limit([1, 0, 0, 1], least=1, per_agent=True, name="a senior in each team")
    Limit(2 weights, least=1, per_agent=True, name='a senior in each team')
    >>> Limit("weights", most={"r1": 40, "r2": 25}, cost=3, agent_groups=["r1", "r1", "r2"])
    Limit('weights', most=..., cost=3, 2 agent groups)
    """

    _least: Bound | None
    _most: Bound | None
    _cost: Bound | None

    def __init__(
        self,
        weights: Numbers | Given,
        *,
        least: Numbers | None = None,
        most: Numbers | None = None,
        cost: Numbers | None = None,
        resource: Hashable | None = None,
        per_agent: bool = False,
        per_job: bool = False,
        agent_groups: GroupLabels | None = None,
        job_groups: GroupLabels | None = None,
        name: str | None = None,
    ) -> None:
        with self._named(name):
            self._set_weights(weights, resource)
            self._set_side("agent", per_agent, agent_groups)
            self._set_side("job", per_job, job_groups)
            if least is None and most is None:
                raise InvalidInputError("least and most are both None: give one or both")
            given = {"least": least, "most": most, "cost": cost}
            self._set(**{f"_{key}": self._bound(key, bound) for key, bound in given.items()})

    @property
    def least(self) -> Any:
        """The lower bound, or None."""
        return None if self._least is None else self._least.given()

    @property
    def most(self) -> Any:
        """The upper bound, or None."""
        return None if self._most is None else self._most.given()

    @property
    def cost(self) -> Any:
        """The cost of a unit outside the bounds, or None."""
        return None if self._cost is None else self._cost.given()

    def _bound(self, name: str, given: Any) -> Bound | None:
        if given is None:
            return None
        bound = _as_bound(name, given)
        is_grouped = self._agent_groups is not None or self._job_groups is not None
        axes = self.per_agent + self.per_job
        if bound.keys is None:
            fits = bound.amounts.ndim in (0, 0 if is_grouped else axes)
        else:
            fits = bound.amounts.ndim == 1 and bool(is_grouped or axes)
        if fits:
            return bound
        cure = "or with per_agent=True, per_job=True or groups one for each"
        if is_grouped or axes:
            cure = "or a mapping by group" if is_grouped else "or one for each sum"
        raise InvalidInputError(f"{name} has shape {bound.amounts.shape}: give one number, {cure}")

    def _fill(self, fields: dict[str, Any]) -> None:
        super()._fill(_SINCE_0_2 | {"per_job": False} | fields)

    def __repr__(self) -> str:
        bounds = ((name, getattr(self, f"_{name}")) for name in ABSENT)
        return self._repr(
            [f"{name}={'...' if b.amounts.ndim else show(b.given())}" for name, b in bounds if b]
        )


def _as_bound(name: str, given: Any) -> Bound:
    if isinstance(given, Bound):
        return given
    keys = None
    if is_series(given):
        check_unique(name, given)
        given = dict(zip(given.index.tolist(), unwrapped(given), strict=True))
    elif hasattr(given, "axes"):
        check_unique(name, given)
        given = given.to_dict("index")
    if isinstance(given, Mapping):
        given = flattened(given)
        keys, given = tuple(given), list(given.values())
    array = as_numbers(name, none_as(ABSENT[name], given))

    def place(index: tuple[int, ...]) -> str:
        return cell(name, index) if keys is None else f"{name}[{keys[index[0]]!r}]"

    if name == "cost":
        reject(name, array, ~(array >= 0), "a cost must be a number and not negative", place)
    bad = np.isnan(array) | (array == -ABSENT[name])
    reject(name, array, bad, "give a finite number, or None for no bound", place)
    return Bound(narrowed(array), keys)
