import math, os, json
import numpy as np

from gapkopt.kernels.crossover import cross
from gapkopt.kernels.problem import evaluate
from gapkopt.kernels.shortlist import Scope, whole_scope
from gapkopt.stages.run import Plan, Outcome, K

K.update(dict(T=1., spread=0.3, pace=0.015, gpace=0.03, fresh=0.15, guided=0.35, lo=0.3, hi=1.5, plo=0., phi=0.7, small=5, big=24, pool=1, share=0.0, nudge=0.2, mix=0., slack=0., grow=0))

class Planner:
    def __init__(self, standing, prices, options):
        self.standing, self.prices, self.problem = standing, prices, standing.form.problem
        self.random = np.random.default_rng(options.seed)
        self.temperature = prices.temperature * K["T"]
        self.runs = self.planned = 0
        self.spent = {"fresh": 0, "guided": 0, "partial": 0}
        self.mean = dict.fromkeys(self.spent, 1e6)
        self.pool = []
        self.wins = dict.fromkeys(self.spent, 0)
        self.count = dict.fromkeys(self.spent, 0)
        K["planner"] = self

    def room(self, window):
        return window

    def proof_share(self, prover):
        return K["share"] or -1

    def plan(self):
        random, problem = self.random, self.problem
        self.planned += 1
        seed = int(random.integers(2**47))
        T = self.temperature * math.exp(K["spread"] * random.standard_normal())
        best = self.standing.best
        shares = {"fresh": K["fresh"], "guided": K["guided"], "partial": 1 - K["fresh"] - K["guided"]}
        kind = min(shares, key=lambda k: self.spent[k] / (shares[k] + 1e-9))
        if best is None:
            kind = "fresh"
        self.spent[kind] += self.mean[kind]
        tag = (kind, self.mean[kind], -1)
        if kind == "fresh":
            return Plan(T, K["pace"] if self.planned > 1 else 0.2, 0.0, whole_scope(problem), seed, tag)
        if not self.pool or best.cost < min(s.cost for s in self.pool):
            self._admit(best)
        slot = int(random.integers(len(self.pool)))
        base = self.pool[slot]
        tag = (kind, self.mean[kind], slot)
        scope = whole_scope(problem, base.pair_of)
        mate = self.pool[int(random.integers(len(self.pool)))].pair_of if random.random() < K["mix"] else None
        if kind == "guided":
            return Plan(T, K["gpace"], random.uniform(K["lo"], K["hi"]), scope, seed, tag, mate)
        agents = len(scope.open_agent)
        price = self.prices.price
        waste = (price * (np.where(price > 0, problem.upper, problem.lower) - base.load)).sum(axis=0)
        waste += np.bincount(problem.agent[base.pair_of], self.prices.reduced[base.pair_of], agents)
        size = round(math.exp(random.uniform(math.log(min(K["small"], agents * .5)), math.log(min(K["big"], agents)))))
        keys = random.exponential(size=agents) / (waste + waste.mean() * 0.3 + 1e-9 * T)
        scope.open_agent[np.argsort(keys)[max(size, 2):]] = False
        return Plan(T, K["gpace"], random.uniform(K["plo"], K["phi"]), scope, seed, tag, mate)

    def _admit(self, s):
        if len(self.pool) < K["pool"]:
            self.pool.append(s)
        else:
            worst = max(range(len(self.pool)), key=lambda k: self.pool[k].cost)
            if s.cost <= self.pool[worst].cost:
                self.pool[worst] = s

    def learn(self, outcome):
        self.runs += 1
        kind, booked, slot = outcome.plan.tag
        self.spent[kind] += outcome.work - booked
        self.count[kind] += 1
        self.mean[kind] += 0.3 * (outcome.work - self.mean[kind])
        s, standing, problem = outcome.solution, self.standing, self.problem
        before = standing.best.cost if standing.best else math.inf
        if slot >= 0:
            old = self.pool[slot]
            child = evaluate(problem, cross(problem, old.pair_of, s))
            if not s.violation and s.cost <= before + K["slack"] * self.temperature and child.cost >= old.cost:
                child = s
            self.pool[slot] = child
            standing.offer(child)
        elif not s.violation:
            self._admit(s)
        standing.offer(s)
        if standing.best:
            standing.offer(evaluate(problem, cross(problem, standing.best.pair_of, s)))
            if standing.best.cost < before:
                self.wins[kind] += 1
                self.temperature *= (outcome.plan.temperature / self.temperature) ** K["nudge"]
        else:
            self.temperature *= 1.3
