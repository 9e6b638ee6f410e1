"""The work of `repair` and `improve`: from an assignment to the kernels and back."""

import numpy as np

from gapkopt.form.extras import Extras, used_agents
from gapkopt.form.problem import Problem, evaluate
from gapkopt.form.restrict import lift, project, restrict
from gapkopt.form.scales import regret_scale, typical_weights
from gapkopt.form.selection import has_choice
from gapkopt.form.translation import Translation, translate
from gapkopt.methods.exchange.annealed import annealed, mended
from gapkopt.methods.exchange.exchange import Extent, exchange
from gapkopt.methods.exchange.starts import held, nearest_pairs, placeable, widened
from gapkopt.methods.exchange.tabu import TabuSettings, tabu_search
from gapkopt.methods.exchange.unload import unload
from gapkopt.model.assignment import Assignment
from gapkopt.model.instance import features
from gapkopt.native.jit import Flags, Ints, new_stop

EXHAUSTIVE = 2e9
"""The most exchanges, before pruning, that `improve` searches in full: seconds at worst."""

BRANCHES = 81
"""About how many exchanges a narrowed search follows from one job."""

CHAIN_WORK = 2000
"""The work that `repair` spends on longer chains, for each pair."""

MOST_ROUNDS = 100
"""`improve` anneals for k rounds, but a huge k only means "as long an exchange as there is"."""


def repaired(assignment: Assignment, stop: Flags | None = None) -> Assignment:
    """Do the work of `repair`."""
    stop = new_stop() if stop is None else stop
    translation = placeable(assignment.instance)
    start = nearest_pairs(translation, assignment.agent_of)
    if stop[0]:
        return assignment
    if translation.extras is None:
        found = [_unloaded(translation, start, stop)]
    else:
        found = list(mended(translation, start, stop))
    plans = (Assignment(assignment.instance, translation.assignment(x).agent_of) for x in found)
    return min(assignment, *plans, key=_violation)


def _unloaded(translation: Translation, start: Ints, stop: Flags) -> Ints:
    """Mend the agents' limits by shifts and swaps, and then by tabu search."""
    part, _ = restrict(translation.problem, np.arange(len(translation.problem.cost)))
    problem = part.problem
    unit = np.ones_like(problem.upper) * translation.weight_units[:, None]
    pair_of = unload(problem, project(part, start), unit, stop)
    if evaluate(problem, pair_of).violation:
        surcharge = regret_scale(problem) / typical_weights(problem)
        work = CHAIN_WORK * min(len(problem.cost) + 1000, 500_000)
        settings = TabuSettings(np.zeros_like(unit), surcharge, unit, work)
        pair_of, _ = tabu_search(problem, pair_of, settings, 0, stop)
    return lift(part, pair_of)


def improved(assignment: Assignment, k: int, stop: Flags | None = None) -> Assignment:
    """Do the work of `improve`."""
    stop = new_stop() if stop is None else stop
    if features(assignment.instance):
        return _improved_with_features(assignment, k, stop)
    translation = translate(assignment.instance)
    start = translation.pair_of(assignment.agent_of)
    if stop[0]:
        return assignment
    # A broken limit moves to the present load, and a misplaced job stays where it is.
    whole = widened(translation.problem, evaluate(translation.problem, start).load)
    pair_of = _exchanged(whole, start[whole.job] >= 0, start, k, stop)
    agent_of = translation.assignment(pair_of).agent_of
    result = Assignment(assignment.instance, np.where(start < 0, assignment.agent_of, agent_of))
    # The kernels add floats in another order than the checker, which has the last word.
    return result if result.feasible or not assignment.feasible else assignment


def _improved_with_features(assignment: Assignment, k: int, stop: Flags) -> Assignment:
    translation, start, pinned = held(assignment)
    if stop[0] or not len(start):
        return assignment
    problem, is_free = translation.problem, np.ones(len(translation.problem.cost), bool)
    if translation.extras is not None:
        start = annealed(translation, start, min(k, MOST_ROUNDS), stop)
        problem, is_free = _harmless(problem, translation.extras, start)
    agent_of = translation.assignment(_exchanged(problem, is_free, start, k, stop)).agent_of
    result = Assignment(assignment.instance, np.where(pinned, assignment.agent_of, agent_of))
    sign = 1 if assignment.instance.sense == "min" else -1
    is_better = sign * result.objective < sign * assignment.objective
    return result if is_better and _broken(result) <= _broken(assignment) else assignment


def _harmless(problem: Problem, extras: Extras, start: Ints) -> tuple[Problem, Flags]:
    """Return the limits and mark the pairs within which no charge rises and no rule can break."""
    charges, rows, conflicts = extras
    load, used = evaluate(problem, start).load, used_agents(problem, start)
    peak = np.where(charges.peak > 0, load.max(axis=1), np.inf)[:, None]
    soft = np.where(charges.overload > 0, np.maximum(charges.soft, load), np.inf)
    lower = np.maximum(problem.lower, charges.quorum * used)
    upper = np.minimum(problem.upper, np.minimum(soft, peak))
    is_ruled = np.diff(conflicts.job_start) > 0
    if len(rows.lower):
        is_ruled[problem.job[np.diff(rows.start) > 0]] = True
    is_open = used | (np.arange(len(used)) >= charges.agents) | (not has_choice(extras))
    is_free = is_open[problem.agent] & ~is_ruled[problem.job]
    is_free[start] = True
    return problem._replace(lower=lower, upper=upper), is_free


def _exchanged(whole: Problem, is_free: Flags, start: Ints, k: int, stop: Flags) -> Ints:
    """Make exchanges of rising length among the marked pairs."""
    part, _ = restrict(whole, np.flatnonzero(is_free))
    problem, pair_of = part.problem, project(part, start)
    for depth in range(1, min(k, len(pair_of)) + 1):
        if stop[0]:
            break
        pair_of = exchange(problem, pair_of, _extent(problem, depth), stop)
    return lift(part, pair_of)


def _extent(problem: Problem, depth: int) -> Extent:
    jobs = len(problem.job_start) - 1
    if depth == 1 or len(problem.cost) * jobs ** (depth - 1) <= EXHAUSTIVE:
        return Extent(depth, 0)
    return Extent(depth, int(BRANCHES ** (1 / (depth - 1)) + 0.5))


def _broken(assignment: Assignment) -> set[tuple[object, ...]]:
    return {(v.limit, v.agent, v.job, v.resource, v.index) for v in assignment.violations}


def _violation(assignment: Assignment) -> tuple[int, float]:
    amounts = [v.amount for v in assignment.violations if v.job is None]
    return len(assignment.violations) - len(amounts), sum(amounts)
