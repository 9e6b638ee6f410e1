"""A set of open agents under search, and the plan of its next run."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gapkopt.form.parts import Part
from gapkopt.form.problem import Solution
from gapkopt.form.sums import charges, excesses, totals_of
from gapkopt.methods.annealing.landscape import Landscape, new_landscape, without_costs
from gapkopt.methods.annealing.run import ANY_SOLUTION, Focus, Outcome, RunSettings
from gapkopt.methods.crossover import cross
from gapkopt.model.pairs import per_job
from gapkopt.native.jit import Floats, Ints
from gapkopt.prices.prices import Prices

SHORTEST, WORK_A_JOB = 500_000, 4_000
"""The work of a first run: enough for each job to move a few times."""

PORTION, LONGEST_A_JOB = 0.35, 600_000
"""A later run takes this share of the work so far, so the first answers come early; but beyond
so much a job, several runs are better than one."""

HEATING_WORK_A_JOB, CALMEST = 40_000, 0.35
"""A run with less work than this starts cooler in proportion, down to this share."""

MENDING_GAP = 0.3
"""While nothing is feasible, some runs ignore the costs. This is their gap, in jobs."""

TIGHT_TOLL, NARROW_TOLL = (0.01, 0.5), (0.03, 1.5)
"""After failures the toll is drawn afresh, and higher where loads have two limits."""

INHERITED = 30
"""What a set takes over from another is within this factor of its own scale."""

MISPLACED = 0.02
"""A start with more than this share of its jobs at dear pairs is no use as a whole."""


class Scales(NamedTuple):
    """What a run's settings are measured in."""

    heat: float
    toll: float
    cutoff: float
    whole: bool
    is_smoothed: bool = True


class Candidate:
    """The problem on some open agents, and the best solution found on them."""

    def __init__(self, part: Part, prices: Prices, start: Ints) -> None:
        self.part, self.prices, self.start = part, prices, start
        self.form, self.problem = part.form, part.form.problem
        self.landscape = new_landscape(self.form, prices)
        self.bound = prices.bound + part.offset
        self.reference = self.bound
        """The cost that the gap is measured from."""
        self.cheapest = float(per_job(np.minimum, self.problem.cost, self.problem.job_start).sum())
        self.base: Solution | None = None
        """The best solution or, while none is feasible, the latest."""
        self.usual_gap = prices.temperature
        """Stands for the gap an agent until there is a solution."""
        self.relocations = 0.0
        """The share of the steps towards a closed agent that exchange an open one for it."""
        self.work = 0.0
        self.planned = self.runs = 0
        self.broken_by = dict.fromkeys(Focus, 0)
        self.broken = self.failures = 0
        """The limits that the latest run left broken, and about how many runs lately left any."""

    @property
    def cost(self) -> float:
        """The cost of the best solution, with what its agents cost; infinite if there is none."""
        return math.inf if self.base is None else self._cost_of(self.base)

    @property
    def gap(self) -> float:
        """The gap to the bound for each agent, which is the scale of what moves can gain."""
        if self.cost == math.inf:
            return float(self.usual_gap * 2.0 ** (self.failures % 8))
        gap = (self.cost - self.reference) / self.problem.upper.shape[1]
        # The gap of a poor first solution says nothing, so it is trusted only by and by.
        widest = self.usual_gap * 2.0 ** min(self.runs + 1, 60)
        return min(max(gap, 1e-9 * self.usual_gap), widest)

    def _cost_of(self, solution: Solution) -> float:
        return math.inf if solution.violation else solution.cost + self.part.offset

    def settle_in(self, gap: float | None) -> None:
        """Take over the gap of a similar set, and the start as far as it suits the new prices."""
        if gap is not None:
            self.usual_gap = min(gap, INHERITED * self.usual_gap)
        if (self.start >= 0).all():
            self.adopt(self.start)
        is_misplaced = self.prices.reduced[self.start] > INHERITED * self.usual_gap
        if self.cost == math.inf or is_misplaced.mean() > MISPLACED:
            self.base, self.start = None, np.where(is_misplaced, -1, self.start)

    def adopt(self, pair_of: Ints) -> float:
        """Take in a solution, crossed with the base; return its own cost."""
        found = self.form.evaluate(pair_of)
        if self.base is None or self.base.violation:
            self.base = found
        else:
            child = self.form.evaluate(cross(self.problem, self.base, found))
            self.base = min(found, child, self.base, key=self._cost_of)
        return self._cost_of(found)

    def learn(self, plan: RunSettings, outcome: Outcome) -> float:
        """Take in the end of a run, and return its cost."""
        if self.cost == math.inf and not outcome.broken:
            self.runs = 0  # The first solution may be poor, however long it took.
        self.runs += 1
        self.broken = self.broken_by[plan.focus] = outcome.broken
        if outcome.broken:
            self.failures += 1
        elif plan.focus is Focus.COST:
            self.failures //= 2
        return self.adopt(outcome.pair_of)

    def plan(self, scales: Scales, random: Generator) -> tuple[Landscape, RunSettings]:
        """Return the next run, and book its work."""
        start = self._start()
        work = min(
            max(SHORTEST + WORK_A_JOB * len(start), PORTION * self.work), LONGEST_A_JOB * len(start)
        )
        self.work += work
        self.planned += 1
        offset = self.part.offset
        plan = RunSettings(
            start=start,
            work=work,
            gap=self.gap,
            heat=scales.heat * self._calm(work / (len(start) or 1)),
            coldest=self.prices.temperature / 3,
            toll=scales.toll,
            relocations=self.relocations,
            focus=self._focus(),
            is_tight=self.failures > (self.cost < math.inf),
            is_smoothed=scales.is_smoothed,
            level=self._level(random),
            cheapest=self.cheapest,
            cutoff=scales.cutoff - offset,
            step=1.0 if scales.whole else 1e-9 * abs(self.bound),
            known=self.cost - offset,
            goal=self._goal(scales.whole),
            seed=int(random.integers(2**47)),
        )
        if not plan.is_tight:
            return self.landscape, plan
        tolls = NARROW_TOLL if self.problem.lower.any() else TIGHT_TOLL
        plan = plan._replace(toll=math.exp(random.uniform(*np.log(tolls))))
        if plan.focus is not Focus.COST:
            landscape = without_costs(self.form, by_weight=plan.focus is Focus.WEIGHT)
            return landscape, plan._replace(gap=MENDING_GAP, coldest=math.inf, goal=ANY_SOLUTION)
        return self.landscape, plan

    def _calm(self, work_a_job: float) -> float:
        """Return the share of the usual heat that a run has the work to cool down from."""
        share = max(work_a_job / HEATING_WORK_A_JOB, CALMEST)
        gap = (self.cost - self.reference) / self.problem.upper.shape[1]
        return min(share * max(gap / self.gap, 1), 1.0)

    def _focus(self) -> Focus:
        """While nothing is feasible, alternate each focus in turn with the most successful."""
        if self.cost < math.inf or not self.failures:
            return Focus.COST
        if self.planned % 2:
            return list(Focus)[self.planned // 2 % len(Focus)]
        return min(reversed(Focus), key=self.broken_by.__getitem__)

    def _start(self) -> Ints:
        """Return the base; but for the first runs, what the prices suggest."""
        folded = self.prices.folded
        if folded and not self.runs and folded.rounded.max(initial=-1) >= 0:
            return folded.rounded
        if folded is None and self.planned == 1 and self.part.pairs is None:
            return np.full(len(self.start), -1)  # Heavy jobs seldom leave where they start.
        return self.start if self.base is None else self.base.pair_of

    def _goal(self, whole: bool) -> float:
        """Return a cost at which a run can do no better."""
        bound = max(self.bound - self.part.offset, self.cheapest)
        return float(np.ceil(bound)) if whole else bound + 1e-10 * abs(bound)

    def _level(self, random: Generator) -> Floats:
        """Draw a level for each extreme, between the relaxation's and the base's."""
        limits, folded = self.landscape.limits, self.prices.folded
        if self.form.extras is None or not len(limits.member):
            return np.zeros(0)
        sums, used = self.form.extras.sums, np.ones(self.problem.upper.shape[1], bool)
        member = limits.member - (len(limits.price) - len(sums.rate))

        def level_at(totals: Floats) -> Floats:
            paid = charges(sums, excesses(sums, totals, used))[member]
            return np.maximum.reduceat(paid, limits.member_start[:-1])

        low = high = level_at(folded.totals if folded else np.zeros(len(sums.rate)))
        if self.base is not None and not self.base.violation:
            high = level_at(totals_of(sums, self.base.load, self.base.pair_of))
        half_step = np.where(sums.whole, sums.rate / 2, 0)[member[limits.member_start[:-1]]]
        return np.asarray(low + random.random() ** 2 * (high - low) + half_step)
