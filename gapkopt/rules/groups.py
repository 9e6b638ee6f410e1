"""`apart` and `together`."""

import numpy as np

from gapkopt.model.groups import chained
from gapkopt.model.ranges import owners
from gapkopt.rules.draft import Draft


def lower_apart(draft: Draft) -> None:
    """Let the jobs of each group exclude each other."""
    if (groups := draft.instance.apart) is not None:
        draft.groups = owners(groups.start), groups.member


def lower_together(draft: Draft) -> None:
    """Make one job of each chain of groups."""
    if draft.instance.together is not None:
        groups, leader = chained(draft.instance.together), np.arange(len(draft.instance.jobs))
        leader[groups.member] = groups.member[groups.start[owners(groups.start)]]
        draft.merged = np.unique(leader, return_inverse=True)[1]
