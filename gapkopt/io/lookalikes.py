"""Find labels that were read as they stand, but are probably slips."""

from collections.abc import Iterator

import numpy as np

from gapkopt.io.totals import says_total
from gapkopt.model.instance import Instance
from gapkopt.model.lookalikes import lookalikes


def doubts(instance: Instance) -> Iterator[str]:
    """Yield a message for labels that look the same, and for one that looks like a total."""
    axes = {"agents": instance.agents, "jobs": instance.jobs}
    yield from lookalikes(**axes)
    job_kind, agent_kind, pairs = instance._kinds
    kind_of = {"agents": agent_kind, "jobs": job_kind}
    for (kind, labels), owner in zip(axes.items(), (pairs.agent, pairs.job), strict=True):
        for k in [k for k, label in enumerate(labels) if says_total(label)][-1:]:
            with np.errstate(all="ignore"):
                is_own = owner == kind_of[kind][k]
                own, rest = (pairs.values[x].sum(dtype=float) for x in (is_own, ~is_own))
                if len(labels) > 2 and own and np.isclose(own, rest, rtol=0.01, atol=0):
                    yield f"{labels[k]!r} looks like a total, but is read as one of the {kind}"
