"""One run of the engine: shortlist, assign by beliefs, repair, improve."""

from typing import NamedTuple

import numpy as np

from gapkopt.kernels.belief import Schedule, propagate
from gapkopt.kernels.exchange import Reach, exchange
from gapkopt.kernels.jit import Flags, Ints
from gapkopt.kernels.messages import Settings
from gapkopt.kernels.problem import Problem, Solution, evaluate
from gapkopt.kernels.restrict import lift, restrict
from gapkopt.kernels.shortlist import Scope, Width, shortlist
from gapkopt.kernels.tabu import Terms, tabu_search
from gapkopt.stages.pricing import Prices

import os, json
K = dict(near=7, far=40, fewest=3, most=10, decided=3e-3, normal=8., wall=14., slope=20., cells=1024, free=6, patience=8, damping=0.,
  noise=0.1, tabu=0.5, polish=0.05, rise=1.3, fall=0.2, sur=3., depth=0, breadth=3, credit=1.)
K.update(json.loads(os.environ.get("K", "{}")))

class Plan(NamedTuple):
    """What sets one run apart from another."""

    temperature: float
    pace: float
    loyalty: float
    scope: Scope
    seed: int


def run(problem: Problem, prices: Prices, plan: Plan, stop: Flags) -> tuple[Solution, int]:
    T = plan.temperature
    random = np.random.default_rng(plan.seed)
    width = Width(K["near"] * T, K["far"] * T, K["fewest"], K["most"])
    kept = shortlist(problem, prices.reduced, width, plan.scope, plan.seed)
    part, _ = restrict(problem, kept)
    sub = part.problem
    if not len(sub.cost):
        return evaluate(problem, part.settled), 1000
    reduced = prices.reduced[part.pair_origin]
    field = -np.minimum(reduced / T, 60) + K["noise"] * random.standard_normal(len(reduced))
    field += plan.loyalty * (plan.scope.base[part.job_origin][sub.job] == part.pair_origin)
    schedule = Schedule(K["free"], plan.pace, K["patience"], float(K["damping"]))
    settings = Settings(K["decided"], float(K["normal"]), float(K["wall"]), float(K["slope"]), K["cells"])
    pair_of, work = propagate(sub, field, prices.price / T, schedule, settings, plan.seed, stop)
    terms = Terms(abs(prices.price), K["sur"] * T / prices.typical, 1 / prices.typical, int(K["tabu"] * work), int(K["polish"] * work), K["rise"], K["fall"])
    K["raw"] = evaluate(problem, lift(part, pair_of))
    pair_of, spent = tabu_search(sub, pair_of, terms, plan.seed, stop)
    if K["depth"] and not evaluate(sub, pair_of).violation:
        pair_of, more = exchange(sub, pair_of, reduced, Reach(K["depth"], K["breadth"], K["credit"] * T), stop)
        spent += more
    return evaluate(problem, lift(part, pair_of)), work + spent
