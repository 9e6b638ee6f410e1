"""From any assignment, whatever it breaks, to a solution of the form of its free jobs, and back."""

from typing import NamedTuple

import attrs
import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.parts import Part, around, whole_part
from gapkopt.form.problem import Problem, pairs_at
from gapkopt.model.assignment import UNASSIGNED, Assignment
from gapkopt.model.groups import Groups
from gapkopt.model.instance import Instance
from gapkopt.model.ranges import owners
from gapkopt.model.value import Array
from gapkopt.native.jit import Flags, Ints
from gapkopt.rules.draft import Aim
from gapkopt.rules.translation import OBJECTIVE, Translation, translate
from gapkopt.rules.window import on_pairs
from gapkopt.stages.choice import best_pairs, most_voted


class Cut(NamedTuple):
    """The part of a form whose jobs have a choice, and where a plan has those."""

    plan: Assignment
    is_free: Flags  # for each job of the instance
    translation: Translation
    part: Part
    start: Ints

    @property
    def form(self) -> Form:
        """What is to be searched."""
        return self.part.form

    @property
    def has_choice(self) -> bool:
        """Whether the start is not the only solution."""
        return len(self.form.problem.cost) > self.form.jobs

    def assignment(self, pair_of: Ints) -> Assignment:
        """Return the plan with its free jobs as in a solution."""
        agent_of = self.translation.assignment(self.part.lift(pair_of)).agent_of
        return self.plan._with(agent_of=np.where(self.is_free, agent_of, self.plan.agent_of))


def misplaced(plan: Assignment) -> Array:
    """Mark the jobs that are at a forbidden pair, or required but left out."""
    left = plan.instance.unassigned
    is_excused = np.False_ if left is None else np.isfinite(left) & (plan.agent_of < 0)
    return np.asarray((plan._plan.stored < 0) & ~is_excused)


def narrowed(plan: Assignment, is_free: Flags) -> Instance:
    """Return the instance, for lowering, in which the other jobs keep only their present pair."""
    instance, free, held = plan.instance, np.flatnonzero(is_free), np.flatnonzero(~is_free)
    if not len(held):
        return instance
    if instance.unassigned is not None:
        instance = instance._with(unassigned=np.where(is_free, instance.unassigned, np.inf))
    own = instance._kinds.among(jobs=free)
    agent, job = np.append(own.agent, plan.agent_of[held]), np.append(free[own.job], held)
    return on_pairs(instance, agent, job)


def new_cut(plan: Assignment, is_free: Flags, narrow: Instance, aim: Aim) -> Cut:
    """Cut the instance that is `narrowed` to the free jobs. A misplaced one gets its best pair."""
    translation = placeable(narrow, aim)
    form, start = translation.form, _nearest(translation, plan.agent_of)
    is_open, part = np.diff(form.problem.job_start) > 1, whole_part(form)
    if is_open.any() and not is_open.all():
        part = around(form, start, np.flatnonzero(is_open[form.problem.job])) or part
    start = part.project(start)
    if (start < 0).any():  # These would meet a settled job of their group.
        start = np.where(start < 0, _cheapest(part.form.problem, np.True_), start)
    return Cut(plan, is_free, translation, part, start)


def placeable(instance: Instance, aim: Aim = OBJECTIVE) -> Translation:
    """Translate an instance so that every job has a pair.

    A job that no agent may take is left out, and a group that none may take is dissolved.
    """
    if (is_bare := instance._kinds.choices == 0).any():
        aim = attrs.evolve(aim, excused=is_bare)
    translation = translate(instance, aim)
    is_bare = (np.diff(translation.form.problem.job_start) == 0)[translation.job_of]
    if instance.together is None or not is_bare.any():
        return translation
    kept = np.flatnonzero(~touching(instance.together, is_bare))
    return translate(instance._with(together=instance.together.take(kept)), aim)


def touching(groups: Groups, jobs: Flags) -> Flags:
    """Mark the groups that have one of the marked jobs."""
    return np.bincount(owners(groups.start), jobs[groups.member], len(groups)) > 0


def find_pairs(translation: Translation, agent: Array, job: Array) -> Ints:
    """Return the form's pair for each agent and job of the instance, or -1."""
    return pairs_at(translation.form.problem, translation.job_of[job], agent)


def voted(translation: Translation, agent: Array, job: Array) -> Flags:
    """Mark for each job of the form the pairs that stand for most of these of the instance."""
    problem, pair = translation.form.problem, find_pairs(translation, agent, job)
    votes = np.bincount(pair[pair >= 0], minlength=len(problem.cost))
    return most_voted(problem.job_start, votes)


def _nearest(translation: Translation, agent_of: Array) -> Ints:
    """Return each job's pair that keeps most of its parts in place; of those, the cheapest."""
    start = translation.pair_of(agent_of)
    if len(start) == len(agent_of) and (start >= 0).all():
        return start
    agent = np.where(agent_of == UNASSIGNED, translation.form.agents, agent_of)
    return _cheapest(translation.form.problem, voted(translation, agent, np.arange(len(agent))))


def _cheapest(problem: Problem, among: Flags | np.bool_) -> Ints:
    return best_pairs(problem.job_start, among, problem.cost)
