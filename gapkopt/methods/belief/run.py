"""One run of the search: shortlist, assign by beliefs, repair, improve.

Costs are measured in temperatures and weights in typical jobs, so no setting depends on units.
"""

import math
from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem, evaluate
from gapkopt.form.restrict import Restriction, lift, project, restrict
from gapkopt.methods.belief.belief import Weighting, propagate
from gapkopt.methods.belief.shortlist import Scope, Width, shortlist
from gapkopt.methods.exchange.chains import WasteRates, follow_chains
from gapkopt.methods.exchange.tabu import TabuSettings, tabu_search
from gapkopt.methods.method import Report
from gapkopt.native.jit import Flags, Ints
from gapkopt.prices.prices import Prices

NEAR, MOST = 7.0, 10
"""A job keeps up to MOST pairs within NEAR temperatures of its best; others are hardly used."""

FAR, FEWEST = 40.0, 4
"""It keeps FEWEST pairs if they are within FAR, so that a repair has moves to choose from."""

CROWD = 40
"""With more jobs an agent than this there are moves enough, and FAR shrinks towards NEAR."""

FIXED_PENALTIES = (10.0, 30.0, 90.0)
"""What a broken limit costs in each round of chains: the cheap repairs are made first."""

FAST_RATE = 0.15
"""A run faster than this repairs by tabu search alone and improves briefly, to answer early."""

EXCESS_PENALTY = 30.0
"""The tabu search's first penalty on a typical job's worth of excess."""

POLISH_PENALTY = 1e4
"""What a broken limit costs while a solution is improved: more than any chain can gain."""

MAX_FIELD = 60
"""A reduced cost counts for at most this many temperatures, so that odds do not underflow."""

OVERHEAD = 500_000
"""The work of setting up a run."""


class RunSettings(NamedTuple):
    """What sets one run apart from another."""

    temperature: float
    reinforcement_rate: float | None  # None skips the beliefs, and starts at the base
    noise: float  # the spread of a random field, which breaks ties and makes runs differ
    incumbent_bias: float  # the field added to the pairs of the scope's base
    scope: Scope
    seed: int


def run(problem: Problem, prices: Prices, plan: RunSettings, stop: Flags) -> Report:
    """Make one run. Its solution may be infeasible."""
    kept, overhead = shortlisted(problem, prices, plan), OVERHEAD + 3 * len(problem.cost)
    part = None if stop[0] else restrict(problem, kept)[0]
    if part is None or stop[0]:  # On a million jobs each of these steps is long.
        return Report(-math.inf, None, overhead)
    if plan.reinforcement_rate is None:
        pair_of, work = project(part, plan.scope.base), 1000 * len(part.pair_origin)
    else:
        pair_of, work = run_beliefs(part, prices, plan, stop)
    pair_of, repair_work = _repair(part, prices, plan, pair_of, work, stop)
    pair_of, polish_work = _polish(part, prices, plan, pair_of, work, stop)
    solution = evaluate(problem, lift(part, pair_of))
    return Report(-math.inf, solution, overhead + work + repair_work + polish_work)


def shortlisted(problem: Problem, prices: Prices, plan: RunSettings) -> Ints:
    """Return the pairs that a run may use."""
    far = max(FAR / crowding(problem), NEAR)
    width = Width(NEAR * plan.temperature, far * plan.temperature, FEWEST, MOST)
    return shortlist(problem, prices.reduced, width, plan.scope, plan.seed)


def run_beliefs(
    part: Restriction, prices: Prices, plan: RunSettings, stop: Flags
) -> tuple[Ints, int]:
    """Return the solution of `part` that belief propagation ends at, and the work."""
    if not len(part.job_origin):
        return part.job_origin, 0
    beta = 1 / plan.temperature
    random = np.random.default_rng(plan.seed)
    base = plan.scope.base[part.job_origin]
    is_base = base[part.problem.job] == part.pair_origin
    field = plan.noise * random.standard_normal(len(part.pair_origin))
    field -= np.minimum(beta * prices.reduced[part.pair_origin], MAX_FIELD)
    field += plan.incumbent_bias * is_base
    weighting = Weighting(beta, field, beta * prices.price, prices.typical)
    return propagate(part.problem, weighting, plan.reinforcement_rate or 1.0, plan.seed, stop)


def _repair(
    part: Restriction, prices: Prices, plan: RunSettings, pair_of: Ints, budget: int, stop: Flags
) -> tuple[Ints, int]:
    """Mend broken limits by ejection chains and, failing that, by tabu search."""
    problem, work = part.problem, 0
    for fixed in () if _is_fast(plan) else FIXED_PENALTIES:
        if stop[0] or not evaluate(problem, pair_of).violation:
            return pair_of, work
        penalties = _penalties(part, prices, plan, fixed, fixed)
        chain_budget = _chain_budget(problem, budget)
        pair_of, spent = follow_chains(problem, pair_of, penalties, False, chain_budget, stop)
        work += spent
    if stop[0] or not evaluate(problem, pair_of).violation:
        return pair_of, work
    unit = 1 / prices.typical
    surcharge = EXCESS_PENALTY * plan.temperature * unit
    settings = TabuSettings(abs(prices.price), surcharge, unit, budget // 2)
    pair_of, spent = tabu_search(problem, pair_of, settings, plan.seed, stop)
    return pair_of, work + spent


def _polish(
    part: Restriction, prices: Prices, plan: RunSettings, pair_of: Ints, work: int, stop: Flags
) -> tuple[Ints, int]:
    """Lower the cost by ejection chains, within the `work` that the beliefs took."""
    if stop[0]:  # Merely setting up the chains is slow on a million jobs.
        return pair_of, 0
    penalties = _penalties(part, prices, plan, POLISH_PENALTY, 1.0)
    budget = _chain_budget(part.problem, work // 4 if _is_fast(plan) else work)
    return follow_chains(part.problem, pair_of, penalties, True, budget, stop)


def _is_fast(plan: RunSettings) -> bool:
    return plan.reinforcement_rate is not None and plan.reinforcement_rate > FAST_RATE


def crowding(problem: Problem) -> float:
    """Return the jobs an agent as a multiple of CROWD, and at least 1."""
    jobs, agents = len(problem.job_start) - 1, problem.upper.shape[1]
    return max(jobs / (CROWD * agents), 1.0)


def _chain_budget(problem: Problem, work: int) -> int:
    """Return the work for a round of chains, whose links take more work as agents get crowded."""
    return int(work / crowding(problem))


def _penalties(
    part: Restriction, prices: Prices, plan: RunSettings, fixed: float, per_unit: float
) -> WasteRates:
    """Return the penalties of a round of chains; `fixed` and `per_unit` are in temperatures."""
    return WasteRates(
        reduced=prices.reduced[part.pair_origin],
        price=prices.price,
        fixed=fixed * plan.temperature,
        per_unit=per_unit * plan.temperature / prices.typical,
        least_gain=plan.temperature / 1e3,
    )
