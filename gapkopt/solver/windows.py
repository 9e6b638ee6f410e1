"""Run the engine on a few of an instance's pairs at a time. It knows every rule."""

import attrs
import numpy as np
from numpy.random import Generator

from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Budget, Shared
from gapkopt.model.assignment import UNASSIGNED, Assignment
from gapkopt.model.totals import entries
from gapkopt.model.value import assemble
from gapkopt.native.jit import Flags, Ints
from gapkopt.rules.draft import Aim
from gapkopt.rules.translation import translate
from gapkopt.rules.window import on_pairs, spread_out
from gapkopt.solver.engine import run_engine
from gapkopt.solver.newcomers_window import placed_around
from gapkopt.solver.parts import solve_part

LEAST_PAIRS, PAIRS_A_JOB = 2000, 0.3
"""A window has about so many pairs, and more where lowering the other jobs takes long."""

UNUSED_SHARE, EXTREME_SHARE = 0.3, 0.25
"""Of its agents, so many have no job, and up to so many are the fullest or the emptiest."""

WORK_A_PAIR, LOWERING_WORK = 3000, 400
"""The engine's work on a first answer, and that of lowering a pair or a job."""

PLACING_WORK = 50_000_000
"""For placing the jobs that were too many."""

FIRST_PAIRS, MOST_PAIRS = 200_000, 4_000_000
"""A first answer is sought among so many pairs, and twice as many at each further try."""


def mended(
    start: Assignment, aim: Aim, tries: int, random: Generator, stop: Flags, *, is_hasty: bool
) -> tuple[Ints | None, float]:
    """Seek a feasible plan near one that is not. Return each job's agent, and the work.

    In haste it minds no costs.
    """
    aim = attrs.evolve(aim, factors={}) if is_hasty else aim
    pairs = min(FIRST_PAIRS << min(tries, 10), MOST_PAIRS)
    width = max(pairs // len(start.agent_of), min(3 + tries, 8))
    window = spread_out(start.instance, start.agent_of, width, random)
    if stop[0]:
        return None, 0
    translation = translate(window, aim, fitting_only=True)
    incumbent = Incumbent(translation.form)
    budget = Budget(limit=WORK_A_PAIR * pairs, seed=int(random.integers(2**31)))
    if not stop[0]:
        shared = Shared(incumbent, budget, translation.pair_of(start.agent_of), True)
        run_engine(shared, lambda: incumbent.best is not None, stop)
    found = incumbent.best and translation.assignment(incumbent.best.pair_of).agent_of
    return found, budget.work + LOWERING_WORK * pairs


def within_limits(plan: Assignment, aim: Aim, stop: Flags) -> Assignment:
    """Place the jobs that take a sum over its hard limit anew, if that makes a plan feasible."""
    if plan.feasible or stop[0] or not plan.instance._terms:
        return plan
    agent_of = plan.agent_of.copy()
    for terms in plan.instance._terms:
        job, index, weight = entries(terms, plan._plan)
        order = np.argsort(index, kind="stable")
        job, index, weight = job[order], index[order], weight[order]
        total = np.cumsum(weight, dtype=np.float64)
        total -= (total - weight)[index.searchsorted(index)]
        is_over = (total > terms.upper.at(index)) & (weight > 0) & (terms.cost.at(index) == np.inf)
        agent_of[job[is_over]] = UNASSIGNED
    rest = assemble(Assignment, {"instance": plan.instance, "agent_of": agent_of})
    found = placed_around(rest, aim, Budget(limit=PLACING_WORK), lambda: bool(stop[0]))
    return found if found.feasible else plan


def improved(
    plan: Assignment, aim: Aim, random: Generator, stop: Flags
) -> tuple[Ints | None, float]:
    """Solve some agents' jobs again. Return each job's agent if that gains, and the work."""
    instance, agent_of = plan.instance, plan.agent_of
    n, work = len(agent_of), LOWERING_WORK * sum(instance.shape)
    agents, jobs = _choose(
        plan, (LEAST_PAIRS + PAIRS_A_JOB * n) * 2 ** random.uniform(-1, 1), random
    )
    agent = np.append(agent_of, np.tile(agents, len(jobs)))
    window = on_pairs(instance, agent, np.append(np.arange(n), jobs.repeat(len(agents))))
    translation = translate(window, aim, fitting_only=True)
    form, pair_of = translation.form, translation.pair_of(agent_of)
    is_free = np.bincount(translation.job_of[jobs], minlength=form.jobs) > 0
    pairs = np.flatnonzero(is_free[form.problem.job])
    if pair_of.min() < 0:
        return None, work
    found, _, more = solve_part(run_engine, form, pair_of, pairs, int(random.integers(2**31)), stop)
    return None if found is None else translation.assignment(found).agent_of, work + more


def _choose(plan: Assignment, pairs: float, random: Generator) -> tuple[Ints, Ints]:
    """Draw agents, and jobs of theirs and some that are left out, with about so many pairs."""
    instance, agent_of = plan.instance, plan.agent_of
    used, unused = np.flatnonzero(plan._opened), np.flatnonzero(~plan._opened)
    count = max(int(np.sqrt(pairs * len(used) / len(agent_of))), 4)
    load = np.atleast_2d(plan.loads)[r := random.integers(len(instance.resources))]
    room = np.clip(np.atleast_2d(instance.capacities)[r], 1e-100, 1e100)
    order = used[np.argsort((load / room ** random.integers(2))[used], kind="stable")]
    ends = int(count * EXTREME_SHARE * random.random()) + 1
    is_chosen = np.zeros(len(load) + 1, np.bool_)
    is_chosen[order[:ends]] = is_chosen[order[-ends:]] = True
    is_chosen[random.permutation(used)[: max(count - 2 * ends, 0)]] = True
    is_chosen[random.permutation(unused)[: int(count * UNUSED_SHARE) + 1]] = True
    agents = np.flatnonzero(is_chosen)
    most = int(2 * pairs / len(agents)) + 1
    own = random.permutation(np.flatnonzero(is_chosen[agent_of]))[:most]
    left_out = random.permutation(np.flatnonzero(agent_of == UNASSIGNED))[: most // 4 + 1]
    return agents, np.append(own, left_out)
