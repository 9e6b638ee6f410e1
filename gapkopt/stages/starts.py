"""From any assignment to a solution of a problem, whatever rules it breaks."""

from typing import NamedTuple

import attrs
import numpy as np

from gapkopt.form.form import Form, used_agents
from gapkopt.form.presolve import keep_pairs
from gapkopt.form.problem import Problem, evaluate
from gapkopt.form.sums import NONE, totals_of
from gapkopt.model.assignment import UNASSIGNED, Assignment
from gapkopt.model.groups import Groups
from gapkopt.model.instance import Instance, features
from gapkopt.model.pairs import per_job
from gapkopt.model.ranges import owners
from gapkopt.model.value import Array
from gapkopt.native.jit import Flags, Floats, Ints
from gapkopt.rules.translation import Translation, translate


class Start(NamedTuple):
    """A feasible solution of a problem whose solutions break no more than an assignment does."""

    translation: Translation
    pair_of: Ints
    pinned: Flags  # the jobs of the instance that must stay where they are


def placeable(instance: Instance) -> Translation:
    """Translate an instance so that, if it has any feature, every job has a pair.

    A group that no agent may take is dissolved, and a job that none may take is left out.
    """
    translation = translate(instance)
    is_bare = (np.diff(translation.form.problem.job_start) == 0)[translation.job_of]
    if not (features(instance) and is_bare.any()):
        return translation
    together = _without(instance.together, _touching(instance.together, is_bare))
    loose = _with_optional(instance, np.diff(instance.pairs.start) == 0)
    return translate(loose._with(together=together))


def nearest_pairs(translation: Translation, agent_of: Array) -> Ints:
    """Return each job's pair that keeps most of its parts in place; of those, the cheapest."""
    problem = translation.form.problem
    agent = np.where(agent_of == UNASSIGNED, len(translation.instance.agents), agent_of)
    staying = count_pairs(translation, agent, np.arange(len(agent)))
    is_near = staying == per_job(np.maximum, staying, problem.job_start)[problem.job]
    cost = np.where(is_near, problem.cost, np.inf)
    best = np.flatnonzero(cost == per_job(np.minimum, cost, problem.job_start)[problem.job])[::-1]
    pair_of = np.full(len(problem.job_start) - 1, -1)
    pair_of[problem.job[best]] = best
    return pair_of


def count_pairs(translation: Translation, agent: Array, job: Array) -> Ints:
    """Count for each pair of the problem how many of the instance's given pairs it stands for."""
    pair = find_pairs(translation, agent, job)
    return np.bincount(pair[pair >= 0], minlength=len(translation.form.problem.cost))


def find_pairs(translation: Translation, agent: Array, job: Array) -> Ints:
    """Return the problem's pair for each agent and job of the instance, or -1."""
    problem, width = translation.form.problem, len(translation.instance.agents) + 1
    keys = np.append(problem.job.astype(np.int64) * width + problem.agent, np.iinfo(np.int64).max)
    wanted = translation.job_of[job] * width + agent
    place = np.searchsorted(keys, wanted)
    return np.where(keys[place] == wanted, place, -1)


def held(assignment: Assignment) -> Start:
    """Move each broken limit to the present sum, and pin the misplaced jobs and broken groups."""
    instance, agent_of, pinned = _without_broken_groups(assignment)
    translation = translate(instance)
    problem, start = translation.form.problem, translation.pair_of(agent_of)
    is_kept = np.bincount(translation.job_of, pinned, len(start))[problem.job] == 0
    is_kept[start] = True
    kept = np.flatnonzero(is_kept)
    start = np.searchsorted(kept, start)
    form = _widened_form(keep_pairs(translation.form, kept), start)
    return Start(attrs.evolve(translation, form=form), start, pinned)


def widened(problem: Problem, load: Floats) -> Problem:
    """Return the problem with each broken limit moved to the load."""
    lower, upper = np.minimum(problem.lower, load), np.maximum(problem.upper, load)
    return problem._replace(lower=lower, upper=upper)


def _widened_form(form: Form, start: Ints) -> Form:
    load, extras = evaluate(form.problem, start).load, form.extras
    if extras is not None:
        sums, gates, used = extras.sums, extras.gates, used_agents(form.problem, start)
        totals, is_hard = totals_of(sums, load, start), sums.rate == np.inf
        binds = is_hard & ((sums.gate == NONE) | used[sums.gate])
        lower = np.where(binds, np.minimum(sums.lower, totals), sums.lower)
        sums = sums._replace(
            lower=lower, upper=np.where(is_hard, np.maximum(sums.upper, totals), sums.upper)
        )
        most = max(gates.most, int(np.count_nonzero(used & gates.counts)))
        extras = extras._replace(sums=sums, gates=gates._replace(most=most))
    return form._replace(problem=widened(form.problem, load), extras=extras)


def _without_broken_groups(assignment: Assignment) -> tuple[Instance, Array, Flags]:
    """Drop the groups that are broken or have a misplaced job, and leave those jobs out.

    Return the instance, each job's agent, and marks on all the jobs concerned.
    """
    instance, agent_of = assignment.instance, assignment.agent_of
    is_optional = False if instance.unassigned is None else np.isfinite(instance.unassigned)
    misplaced = (assignment._pair_of < 0) & ~(is_optional & (agent_of == UNASSIGNED))
    pinned, rest = misplaced.copy(), {}
    for name in ("together", "apart"):
        if (groups := getattr(instance, name)) is not None:
            dropped = _touching(groups, misplaced)
            broken = [v.index for v in assignment.violations if v.limit == name]
            dropped[np.array(broken, np.int64)] = True
            pinned[groups.member[dropped[owners(groups.start)]]] = True
            rest[name] = _without(groups, dropped)
    loose = _with_optional(instance, misplaced)._with(**rest)
    return loose, np.where(misplaced, UNASSIGNED, agent_of), pinned


def _touching(groups: Groups | None, jobs: Flags) -> Flags:
    """Mark the groups that have one of the marked jobs."""
    if groups is None:
        return np.zeros(0, bool)
    return np.bincount(owners(groups.start), jobs[groups.member], len(groups)) > 0


def _without(groups: Groups | None, dropped: Flags) -> Groups | None:
    return None if groups is None else groups.take(np.flatnonzero(~dropped))


def _with_optional(instance: Instance, jobs: Flags) -> Instance:
    """Return the instance in which the marked jobs may be left out."""
    if not jobs.any():
        return instance
    never = np.inf if instance.sense == "min" else -np.inf
    left = never if instance.unassigned is None else instance.unassigned
    return instance._with(unassigned=np.where(jobs, 0, left))
