"""A goal that the user states: one measure of sums of weights. It knows no instance."""

from collections.abc import Hashable
from numbers import Integral
from typing import Literal

import attrs
import numpy as np

from gapkopt.model.errors import InvalidInputError
from gapkopt.model.numbers import as_numbers, check_choice, narrowed_values, show
from gapkopt.model.sparse import Given
from gapkopt.model.summed import GroupLabels, Numbers, Summed

Minimized = Literal["sum", "largest", "range", "squares"]
Maximized = Literal["sum", "smallest"]


@attrs.frozen(init=False, eq=False, repr=False, slots=False)
class Goal(Summed):
    """One measure of sums of `weights` over the chosen pairs, to make small or large.

    A goal counts `cost` times its measure: against the plan if minimised and for it if maximised,
    under either sense. Goals of one priority add up to a level, and a higher level is settled
    first. The instance's values, costs and soft limits are part of level 0.

    Parameters
    ----------
    weights, resource, per_agent, per_job, agent_groups, job_groups
        The sums, as for `Limit`. An empty one counts as 0.
    minimize
        "sum" of all sums, the "largest", their "range" from the smallest to the largest, or the
        sum of their "squares".
    maximize
        "sum" or "smallest". Give either this or `minimize`.
    cost
        What a unit of the measure counts within its level. Not negative.
    priority
        The goal's level: a whole number of either sign.
    name
        What summaries call the goal. The default is its position, as in "goal 0".

    Raises
    ------
    InvalidInputError
        If an argument is malformed.

    Examples
    --------
    >>> Goal("values", minimize="largest", per_job=True, priority=1)
    Goal('values', minimize='largest', priority=1, per_job=True)
    """

    minimize: Minimized | None
    maximize: Maximized | None
    cost: float
    priority: int

    def __init__(
        self,
        weights: Numbers | Given,
        *,
        minimize: Minimized | None = None,
        maximize: Maximized | None = None,
        cost: float = 1,
        priority: int = 0,
        name: str | None = None,
        resource: Hashable | None = None,
        per_agent: bool = False,
        per_job: bool = False,
        agent_groups: GroupLabels | None = None,
        job_groups: GroupLabels | None = None,
    ) -> None:
        with self._named(name):
            self._set_weights(weights, resource)
            self._set_side("agent", per_agent, agent_groups)
            self._set_side("job", per_job, job_groups)
            if (minimize is None) == (maximize is None):
                raise InvalidInputError("give either minimize or maximize, such as minimize='sum'")
            if maximize is None:
                check_choice("minimize", minimize, ("sum", "largest", "range", "squares"))
            else:
                check_choice("maximize", maximize, ("sum", "smallest"))
            rate = as_numbers("cost", cost, huge=True)
            if rate.ndim or not 0 <= rate < np.inf:
                raise InvalidInputError(f"cost is {cost!r:.60}: give a finite number, 0 or more")
            if isinstance(priority, bool) or not isinstance(priority, Integral | int):
                raise InvalidInputError(f"priority is {priority!r:.60}: give a whole number")
            self._set(minimize=minimize, maximize=maximize)
            self._set(cost=narrowed_values(rate).item(), priority=int(priority))

    @property
    def _measure(self) -> str:
        return str(self.minimize or self.maximize)

    @property
    def _rate(self) -> float:
        """What a unit of the measure counts against the plan."""
        return self.cost if self.maximize is None else -self.cost

    def __repr__(self) -> str:
        facts = [f"{'minimize' if self.minimize else 'maximize'}={self._measure!r}"]
        facts += [] if self.cost == 1 else [f"cost={show(self.cost)}"]
        return self._repr(facts + [f"priority={self.priority}"] * (self.priority != 0))
