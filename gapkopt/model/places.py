"""Read a mapping from jobs to agents, by label on both sides."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from gapkopt.model.errors import InvalidInputError
from gapkopt.model.labels import Labels, Locator, is_missing, some
from gapkopt.model.sparse import check_unique, is_series
from gapkopt.model.value import Array


def is_mapping(given: Any) -> bool:
    """Say whether an argument is a mapping or a Series."""
    return isinstance(given, Mapping) or is_series(given)


def places(name: str, given: Any, agents: Labels, jobs: Labels) -> tuple[Array, Array]:
    """Return the positions of the jobs that are named, and of their agents; -1 for None.

    Where no agent is labelled by a number, a number cannot be misread, and is a position.
    """
    if not is_mapping(given):
        raise InvalidInputError(f"{name} is {given!r:.60}: give a mapping from job to agent")
    if is_series(given):
        check_unique(name, given)
        given = given.to_dict()
    keys, named = list(given), list(given.values())
    job, agent = Locator(jobs).find(keys), Locator(agents).find(named)
    if (job < 0).any():
        raise InvalidInputError(
            f"{name} names the job {keys[job.argmin()]!r:.60}, which is unknown: "
            f"the jobs are {some(jobs)}"
        )
    unknown = np.flatnonzero(agent < 0).tolist()
    has_numbers = bool(unknown) and any(isinstance(label, Real) for label in agents)
    numbers = range(-1, 0 if has_numbers else len(agents))
    for k in unknown:
        label = named[k]
        if isinstance(label, Real) and label % 1 == 0 and int(float(label)) in numbers:
            agent[k] = label
        elif isinstance(label, np.ndarray) or not is_missing(label):
            raise InvalidInputError(
                f"{name} gives job {keys[k]!r} the agent {label!r:.60}, which is unknown: "
                f"the agents are {some(agents)}"
            )
    return job, agent
