"""The work of `repair` and `improve`: from an assignment to the kernels and back."""

import numpy as np

from gapkopt.form.form import Extras, gated_agents, used_agents
from gapkopt.form.problem import Problem, evaluate
from gapkopt.form.restrict import lift, project, restrict
from gapkopt.form.scales import regret_scale, typical_weights
from gapkopt.form.sums import in_blocks
from gapkopt.methods.exchange.exchange import Extent, exchange
from gapkopt.methods.exchange.tabu import TabuSettings, tabu_search
from gapkopt.methods.exchange.unload import unload
from gapkopt.model.assignment import Assignment, is_better
from gapkopt.model.instance import features
from gapkopt.native.jit import Flags, Ints, new_stop
from gapkopt.rules.translation import Translation, translate
from gapkopt.stages.annealed import annealed, mended
from gapkopt.stages.starts import held, nearest_pairs, placeable, widened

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
    if translation.form.extras is None:
        found = [_unloaded(translation, start, stop)]
    else:
        found = list(mended(translation, start, stop))
    plans = (Assignment(assignment.instance, translation.assignment(x).agent_of) for x in found)
    return min(assignment, *plans, key=_violation)


def _unloaded(translation: Translation, start: Ints, stop: Flags) -> Ints:
    """Mend the agents' limits by shifts and swaps, and then by tabu search."""
    part, _ = restrict(translation.form.problem, np.arange(len(translation.form.problem.cost)))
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
    whole = widened(translation.form.problem, evaluate(translation.form.problem, start).load)
    pair_of = _exchanged(whole, start[whole.job] >= 0, start, k, stop)
    agent_of = translation.assignment(pair_of).agent_of
    result = Assignment(assignment.instance, np.where(start < 0, assignment.agent_of, agent_of))
    # The kernels add floats in another order than the checker, which has the last word.
    return result if result.feasible or not assignment.feasible else assignment


def _improved_with_features(assignment: Assignment, k: int, stop: Flags) -> Assignment:
    translation, start, pinned = held(assignment)
    if stop[0] or not len(start):
        return assignment
    problem, is_free = translation.form.problem, np.ones(len(translation.form.problem.cost), bool)
    if translation.form.extras is not None:
        start = annealed(translation.form, start, min(k, MOST_ROUNDS), stop)
        problem, is_free = _harmless(problem, translation.form.extras, start)
    agent_of = translation.assignment(_exchanged(problem, is_free, start, k, stop)).agent_of
    result = Assignment(assignment.instance, np.where(pinned, assignment.agent_of, agent_of))
    return (
        result
        if is_better(result, assignment) and _broken(result) <= _broken(assignment)
        else assignment
    )


def _harmless(problem: Problem, extras: Extras, start: Ints) -> tuple[Problem, Flags]:
    """Return the limits and mark the pairs within which no charge rises and no rule can break."""
    sums, _, exclusions = extras
    load, used = evaluate(problem, start).load, used_agents(problem, start)
    lower, upper, own = problem.lower.copy(), problem.upper.copy(), load[sums.resource]
    np.maximum.at(lower, sums.resource, np.minimum(in_blocks(sums, sums.lower, len(used)), own))
    np.minimum.at(upper, sums.resource, np.maximum(in_blocks(sums, sums.upper, len(used)), own))
    is_ruled = np.diff(exclusions.job_start) > 0
    if len(sums.start):
        is_ruled[problem.job[np.diff(sums.start) > 0]] = True
    is_open = used | ~gated_agents(extras)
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
