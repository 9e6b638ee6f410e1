"""Fix which agents are open. What remains is a smaller problem in which no agent may close."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.extras import Charges, Extras, Rows, matter, may_close, take_rows
from gapkopt.form.problem import Problem, new_problem
from gapkopt.model.pairs import per_job
from gapkopt.native.jit import Flags, Floats, Ints


class Selection(NamedTuple):
    """The problem on some agents, which all count as having a job."""

    problem: Problem
    extras: Extras | None
    opening: float  # what they cost
    agents: Ints
    pair_origin: Ints | None  # None if all pairs are kept

    def lift(self, pair_of: Ints) -> Ints:
        """Return a solution as one of the whole."""
        return pair_of if self.pair_origin is None else self.pair_origin[pair_of]

    def project(self, pair_of: Ints) -> Ints:
        """Return a solution of the whole, with -1 for the jobs whose agent is closed."""
        if self.pair_origin is None:
            return pair_of
        place = np.minimum(np.searchsorted(self.pair_origin, pair_of), len(self.pair_origin) - 1)
        return np.where(self.pair_origin[place] == pair_of, place, -1)


def select_all(problem: Problem, extras: Extras | None) -> Selection:
    """Return a problem in which no agent may close as a selection."""
    return Selection(problem, extras, 0.0, np.arange(problem.upper.shape[1]), None)


def select(problem: Problem, extras: Extras, is_open: Flags) -> Selection | None:
    """Return the problem on the open agents, or None if that leaves a job without a pair."""
    agents, kept = np.flatnonzero(is_open), np.flatnonzero(is_open[problem.agent])
    renumbered = (np.cumsum(is_open) - 1)[problem.agent[kept]]
    lower = np.maximum(problem.lower, extras.charges.quorum)[:, agents]
    numbers = problem.cost[kept], problem.weight[:, kept], lower, problem.upper[:, agents]
    jobs = len(problem.job_start) - 1
    part = new_problem(jobs, renumbered, problem.job[kept], *numbers, problem.whole)
    if not np.diff(part.job_start).all():
        return None
    rows = _without_waivers(take_rows(extras.rows, kept), is_open)
    rest = Extras(_charges_of(extras.charges, agents), rows, extras.conflicts)
    opening = float(extras.charges.opening[agents].sum())
    return Selection(part, rest if matter(rest) else None, opening, agents, kept)


def _charges_of(charges: Charges, agents: Ints) -> Charges:
    soft, overload = charges.soft.take(agents, axis=1), charges.overload.take(agents, axis=1)
    real = int(np.count_nonzero(agents < charges.agents))
    free = np.zeros(len(agents)), np.zeros_like(soft)
    return Charges(*free, soft, overload, charges.peak, real, real)


def _without_waivers(rows: Rows, is_open: Flags) -> Rows:
    lower = np.where((rows.waiver < 0) | is_open[rows.waiver], rows.lower, 0.0)
    return rows._replace(lower=lower, waiver=np.full(len(lower), -1))


def has_choice(extras: Extras | None) -> bool:
    """Say whether the open agents are to be chosen."""
    return extras is not None and (
        may_close(extras.charges) or bool((extras.rows.waiver >= 0).any())
    )


def always_open(problem: Problem, extras: Extras) -> Flags:
    """Mark the agent of the jobs left out, and those with a lower limit that nothing waives."""
    is_real = np.arange(problem.upper.shape[1]) < extras.charges.agents
    return ~is_real | problem.lower.any(axis=0)


def least_demand(problem: Problem) -> Floats:
    """Return the least load that the jobs bring in all, for each resource."""
    lightest = [per_job(np.minimum, row, problem.job_start).sum() for row in problem.weight]
    return np.asarray(np.where(problem.whole, 1, 1 - 1e-9) * lightest)


def twin_classes(problem: Problem, extras: Extras) -> Ints:
    """Return for each agent the first agent that is just like it."""
    charges, agents = extras.charges, problem.upper.shape[1]
    if len(extras.rows.lower):
        return np.arange(agents)
    tables = problem.lower, problem.upper, charges.quorum, charges.soft, charges.overload
    limits = np.vstack((*tables, charges.opening, np.arange(agents) < charges.agents))
    first: dict[bytes, int] = {}
    classes = np.empty(agents, np.int64)
    for agent, pairs in enumerate(np.split(problem.by_agent, problem.agent_start[1:-1])):
        parts = limits[:, agent], problem.job[pairs], problem.cost[pairs], problem.weight[:, pairs]
        classes[agent] = first.setdefault(b"".join(part.tobytes() for part in parts), agent)
    return classes
