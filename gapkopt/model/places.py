"""Read each job's agent: from positions, or from a mapping, by label on both sides."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from gapkopt.model.errors import InvalidInputError
from gapkopt.model.foreign import is_series
from gapkopt.model.labels import Labels, Locator, is_missing, some
from gapkopt.model.numbers import as_indices
from gapkopt.model.sparse import check_unique
from gapkopt.model.value import Array


def as_plan(name: str, given: Any, agents: Labels, jobs: Labels, *, whole: bool = False) -> Array:
    """Return each job's agent, from positions or from a mapping, which may have to be `whole`."""
    if not _is_mapping(given):
        agent_of = as_indices(name, given, -1, len(agents))
        if len(agent_of) != len(jobs):
            raise InvalidInputError(f"{name} has {len(agent_of)} entries for {len(jobs)} jobs")
        return agent_of
    agent_of = by_label(name, given, agents, jobs)
    if whole and len(given) < len(jobs):
        lacking = [job for job in jobs if job not in given]
        raise InvalidInputError(
            f"{name} lacks {some(lacking)}: name every job, or use Assignment.from_dict"
        )
    return agent_of


def by_label(name: str, given: Any, agents: Labels, jobs: Labels) -> Array:
    """Return each job's agent from a mapping; -1 for a job that it does not name."""
    job, agent = places(name, given, agents, jobs)
    agent_of = np.full(len(jobs), -1)
    agent_of[job] = agent
    return agent_of


def places(name: str, given: Any, agents: Labels, jobs: Labels) -> tuple[Array, Array]:
    """Return the positions of the jobs that are named, and of their agents; -1 for None.

    Where no agent is labelled by a number, a number cannot be misread, and is a position.
    """
    if not _is_mapping(given):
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


def _is_mapping(given: Any) -> bool:
    return isinstance(given, Mapping) or is_series(given)
