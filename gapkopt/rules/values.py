"""`values` and `unassigned`: what a pair is worth, and leaving a job out."""

import numpy as np

from gapkopt.model.numbers import narrowed_values
from gapkopt.rules.draft import Draft, times


def lower_values(draft: Draft) -> None:
    """Give the pairs their values, and list the optional jobs."""
    if factor := draft.factor():
        draft.add_values(factor, draft.pairs.values)
    left, excused = draft.instance.unassigned, draft.aim.excused
    if excused is not None:
        left = np.where(excused, 0, np.inf if left is None else left)
    if left is not None:
        draft.optional = np.flatnonzero(np.isfinite(left))
        draft.left_out = times(factor, narrowed_values(left[draft.optional]))
