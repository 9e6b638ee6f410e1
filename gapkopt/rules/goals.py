"""`goals`: a total goes into the values, and any other measure is a family of sums."""

import numpy as np

from gapkopt.model.goal import Goal
from gapkopt.model.tolerance import cancelling
from gapkopt.rules.draft import Draft, Family

LEEWAY = 1e-10
"""A sum of floats may pass the worst that is allowed by this share of it, or of what cancels."""


def lower_goals(draft: Draft) -> None:
    """Add the goals that count, and keep the sums of those that are settled within their worst."""
    for k, goal in enumerate(draft.instance.goals):
        factor, worst = draft.factor(goal.priority), draft.aim.worst.get(k)
        if not (factor and goal.cost) and worst is None:
            continue
        sums = draft.family(f"goal_{k}", draft.instance._goal_terms[k], empty="one")
        if worst is not None:
            _keep_within(
                draft, goal, sums._replace(rate=1 if k == draft.aim.is_soft else np.inf), worst
            )
        if factor and goal.cost and len(sums.keys):
            _charge(draft, goal, sums._replace(rate=factor * goal.cost), factor)


def _keep_within(draft: Draft, goal: Goal, sums: Family, worst: float) -> None:
    size = max(abs(worst), cancelling(sums.weight))
    leeway = LEEWAY * size * (sums.weight.dtype.kind == "f")
    window = {"upper": worst + leeway} if goal.minimize else {"lower": worst - leeway}
    draft.families.append(sums._replace(**window))  # type: ignore[arg-type]


def _charge(draft: Draft, goal: Goal, sums: Family, factor: float) -> None:
    measure = goal._measure
    if measure == "sum" or (len(sums.keys) == 1 and measure in ("largest", "smallest")):
        draft.add_values(draft.sign * factor * goal._rate, sums.weight, sums.pair)
    elif measure == "squares":
        draft.families.append(sums._replace(lower=0, upper=0, measure="squares"))
    elif measure != "range":
        draft.families.append(sums._replace(measure="largest" if goal.minimize else "smallest"))
    elif len(sums.keys) > 1:
        draft.ranges.append(len(draft.families))
        draft.families += [sums._replace(measure="largest"), sums._replace(measure="smallest")]
