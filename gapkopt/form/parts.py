"""Cut a part out of a form: some agents, some jobs, and what the rules ask of those."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.exclusions import Exclusions, memberships, new_exclusions, places_of
from gapkopt.form.form import Extras, Form, Gates, used_agents
from gapkopt.form.presolve import simplified
from gapkopt.form.problem import evaluate, new_problem
from gapkopt.form.sums import (
    NONE,
    Sums,
    charges,
    excesses,
    in_blocks,
    over_pairs,
    rearranged,
    totals_of,
)
from gapkopt.model.ranges import ranges
from gapkopt.native.jit import Flags, Floats, Ints


class Part(NamedTuple):
    """A smaller form. Its solutions, with the `settled` pairs, are solutions of the whole."""

    form: Form
    offset: float  # they cost this much more there
    agents: Ints  # these three say where each of its own stands in the whole
    jobs: Ints
    pairs: Ints | None  # None if it is the whole
    settled: Ints  # a solution of the whole that is right on the other jobs

    def lift(self, pair_of: Ints) -> Ints:
        """Return a solution as one of the whole."""
        if self.pairs is None:
            return pair_of
        lifted = self.settled.copy()
        lifted[self.jobs] = self.pairs[pair_of]
        return lifted

    def project(self, pair_of: Ints) -> Ints:
        """Return a solution of the whole, with -1 for each job whose pair is not in the part."""
        if self.pairs is None:
            return pair_of
        own = pair_of[self.jobs]
        place = np.minimum(np.searchsorted(self.pairs, own), len(self.pairs) - 1)
        return np.where(self.pairs[place] == own, place, -1)


def whole_part(form: Form) -> Part:
    """Return a form as a part of itself."""
    agents, jobs = np.arange(form.problem.upper.shape[1]), np.arange(form.jobs)
    return Part(form, 0.0, agents, jobs, None, jobs)


def on_open_agents(form: Form, is_open: Flags) -> Part | None:
    """Return the form on these agents, which all count as having a job, if each job has a pair."""
    pairs, nothing = np.flatnonzero(is_open[form.problem.agent]), np.full(form.jobs, -1)
    return _cut(form, nothing, pairs, is_open, is_open)


def around(form: Form, pair_of: Ints, pairs: Ints) -> Part | None:
    """Return the form on some pairs (rising), while the other jobs stay as in a solution.

    That is None if a job of those pairs is left without any. What the solution breaks beyond the
    reach of the pairs is no concern of the part.
    """
    problem, settled = form.problem, pair_of.copy()
    settled[problem.job[pairs]] = -1
    if form.extras is not None and len(form.extras.exclusions.member):
        pairs = _unopposed(form, form.extras.exclusions, settled, pairs)
    is_open = used_agents(problem, settled[settled >= 0])
    return _cut(form, settled, pairs, used_agents(problem, pairs), is_open)


def _unopposed(form: Form, exclusions: Exclusions, settled: Ints, pairs: Ints) -> Ints:
    """Drop the pairs at which a job would meet a settled job of its group."""
    groups = np.unique(memberships(exclusions, np.flatnonzero(settled < 0))[1])
    first = exclusions.start[groups]
    rivals = settled[exclusions.member[ranges(first, exclusions.start[groups + 1] - first)]]
    _, taken = places_of(form.problem, exclusions, np.unique(rivals[rivals >= 0]))
    asking, place = places_of(form.problem, exclusions, pairs)
    taken = np.append(np.sort(taken), np.iinfo(np.int64).max)
    opposed = asking[taken[taken.searchsorted(place)] == place]
    return np.delete(pairs, pairs.searchsorted(opposed))


def _cut(form: Form, settled: Ints, pairs: Ints, is_kept: Flags, is_open: Flags) -> Part | None:
    """Return the part with these pairs and agents. The open agents have passed their gates."""
    whole, is_free = form.problem, settled < 0
    jobs, agents, fixed = np.flatnonzero(is_free), np.flatnonzero(is_kept), settled[~is_free]
    job_place, agent_place = np.cumsum(is_free) - 1, np.cumsum(is_kept) - 1
    _, load, offset, _ = evaluate(whole, fixed)
    lower, upper = np.maximum(whole.lower - load, 0)[:, agents], (whole.upper - load)[:, agents]
    agent, job = agent_place[whole.agent[pairs]], job_place[whole.job[pairs]]
    numbers = whole.cost[pairs], whole.weight[:, pairs], lower, upper, whole.whole
    problem = new_problem(len(jobs), agent, job, *numbers)
    if not len(agents) or not np.diff(problem.job_start).all():
        return None
    real, extras = int(np.count_nonzero(agents < form.agents)), None
    if form.extras is not None:
        sums, gates, exclusions = form.extras
        totals = totals_of(sums, load, fixed)
        sums, paid = _sums_left(over_pairs(sums, pairs), totals, is_kept, is_open, len(fixed) > 0)
        offset += paid + float(gates.cost[is_open].sum())
        most = gates.most - int(np.count_nonzero(gates.counts & is_open))
        shut = ~is_open[agents]
        gates = Gates(gates.cost[agents] * shut, gates.counts[agents] & shut, max(most, 0))
        extras = Extras(sums, gates, _exclusions_among(exclusions, jobs, real))
    return Part(
        simplified(Form(problem, extras, form.scale, real)), offset, agents, jobs, pairs, settled
    )


def _sums_left(
    sums: Sums, totals: Floats, is_kept: Flags, is_open: Flags, forgiving: bool
) -> tuple[Sums, float]:
    """Return the sums less these totals, and the cost of those that the part cannot change.

    Such a sum stays if it is in an extreme, or if it is broken and that is not forgiven.
    """
    is_gated = (sums.gate != NONE) & ~is_open[sums.gate]
    in_block = np.zeros(len(totals), bool)
    in_blocks(sums, in_block, len(is_kept))[:] = is_kept
    can_change = in_block | (np.bincount(sums.owner, minlength=len(totals)) > 0)
    can_change |= is_gated & is_kept[sums.gate]
    excess = np.where(can_change, 0, excesses(sums, totals, is_open))
    stays = (excess > 0) & ((sums.extreme != NONE) | ((sums.rate == np.inf) & (not forgiving)))
    gate = np.where(is_gated & is_kept[sums.gate], (np.cumsum(is_kept) - 1)[sums.gate], NONE)
    lower = np.where(is_gated & (gate == NONE), -np.inf, sums.lower - totals)
    left = sums._replace(lower=lower, upper=sums.upper - totals, gate=gate)
    order = np.append(np.flatnonzero(in_block), np.flatnonzero((can_change | stays) & ~in_block))
    return rearranged(left, sums.resource, order), float(charges(sums, excess)[~stays].sum())


def _exclusions_among(exclusions: Exclusions, jobs: Ints, agents: int) -> Exclusions:
    if len(jobs) == len(exclusions.job_start) - 1:
        return exclusions._replace(agents=agents)
    member, group = memberships(exclusions, jobs)
    order = np.argsort(group, kind="stable")
    return new_exclusions(len(jobs), agents, group[order], member[order])
