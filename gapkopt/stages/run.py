"""One run of the engine: shortlist, assign by beliefs, repair, improve."""

from typing import NamedTuple

import numpy as np

from gapkopt.kernels.belief import Schedule, propagate
from gapkopt.kernels.exchange import Reach, exchange
from gapkopt.kernels.chains import *
from gapkopt.kernels.jit import Flags, Ints
from gapkopt.kernels.messages import Settings
from gapkopt.kernels.problem import Problem, Solution, evaluate
from gapkopt.kernels.restrict import lift, restrict
from gapkopt.kernels.shortlist import Scope, Width, shortlist
from gapkopt.kernels.tabu import Terms, tabu_search
from gapkopt.stages.pricing import Prices

import os, json
K = dict(fine=10., per=1., fup=3., rounds=3, cw=1, pw=1, sigmas=2, jobs=1.5, rounded=512, clip=30, knee=10, near=7, far=40, fewest=4, most=10, decided=1e-5, normal=4., wall=10., slope=20., cells=2048, free=6, patience=3, damping=0.,
  noise=0.1, tabu=0.5, polish=0.0, rise=1.3, fall=0.2, sur=30., depth=0, breadth=3, credit=1.)
K.update(json.loads(os.environ.get("K", "{}")))

class Plan(NamedTuple):
    """What sets one run apart from another."""

    temperature: float
    pace: float
    loyalty: float
    scope: Scope
    seed: int
    tag: object = None
    mate: object = None

class Outcome(NamedTuple):
    plan: Plan
    solution: Solution
    work: int


def run(problem: Problem, prices: Prices, plan: Plan, stop: Flags) -> tuple[Solution, int]:
    T = plan.temperature
    random = np.random.default_rng(plan.seed)
    width = Width(K["near"] * T, K["far"] * T, K["fewest"], K["most"])
    kept = shortlist(problem, prices.reduced, width, plan.scope, plan.seed)
    part, _ = restrict(problem, kept)
    sub = part.problem
    if not len(sub.cost):
        return Outcome(plan, evaluate(problem, part.settled), 100000)
    reduced = prices.reduced[part.pair_origin]
    field = -np.minimum(reduced / T, 60) + K["noise"] * random.standard_normal(len(reduced))
    field += plan.loyalty * (plan.scope.base[part.job_origin][sub.job] == part.pair_origin)
    if plan.mate is not None:
        field += plan.loyalty * (plan.mate[part.job_origin][sub.job] == part.pair_origin)
    schedule = Schedule(K["free"], plan.pace, K["patience"], 1 / T)
    settings = Settings(K["decided"], float(K["normal"]), float(K["wall"]), float(K["slope"]), K["cells"], float(K["knee"]), np.exp(K["clip"]), float(K["sigmas"]), float(K["jobs"]), K["rounded"])
    pair_of, work = propagate(sub, field, prices.price / T, 20 / prices.typical, schedule, settings, plan.seed, stop)
    terms = Terms(abs(prices.price), K["sur"] * T / prices.typical, 1 / prices.typical, int(K["tabu"] * work), int(K["polish"] * work), K["rise"], K["fall"])
    spent = 0
    fine = K["fine"] * T
    for _ in range(K["rounds"]):
        if evaluate(sub, pair_of).violation:
            tariff = Tariff(reduced, prices.price, fine, fine * K["per"] / prices.typical, 1e-3 * T)
            pair_of, more = follow_chains(sub, pair_of, tariff, False, int(work * K["cw"]), stop)
            spent += more
            fine *= K["fup"]
    if evaluate(sub, pair_of).violation:
        pair_of, more = tabu_search(sub, pair_of, terms, plan.seed, stop)
        spent += more
    if K["pw"]:
        tariff = Tariff(reduced, prices.price, 1e4 * T, T / prices.typical, 1e-3 * T)
        pair_of, more = follow_chains(sub, pair_of, tariff, True, int(work * K["pw"]), stop)
        spent += more
    return Outcome(plan, evaluate(problem, lift(part, pair_of)), work + spent + 200000)
