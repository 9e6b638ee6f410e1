"""The root of the proof: raise the knapsack bound, and with it each pair's bound.

A pair bound holds for every solution that uses the pair. On many pairs the multipliers are first
raised on a core. Where tables round or price a capacity, the root is raised once more with searched
knapsacks. They are slower, so they are kept only if they gained enough.
"""

import math
from typing import NamedTuple

import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.problem import Solution
from gapkopt.form.reach import with_rounding
from gapkopt.form.restrict import Restriction, lift, restrict
from gapkopt.methods.method import Report
from gapkopt.methods.proof.lagrange import Ascent, StepRule, ascend, new_ascent
from gapkopt.methods.proof.limits import (
    lower_prices_only,
    needs_packer,
    price_steps,
    tightest_first,
    with_leeway,
)
from gapkopt.methods.proof.packing import Blend, new_blend, new_packer
from gapkopt.methods.proof.probing import probe_pairs
from gapkopt.methods.proof.propagation import Rules, folded_part
from gapkopt.methods.proof.sifting import core_of, sift
from gapkopt.native.jit import Flags, Floats, Ints
from gapkopt.prices.prices import Prices

SIFTED_PAIRS = 5000
"""On fewer pairs a core saves too little."""

TRIAL_PAIRS, TRIAL_STEPS = 20_000, 3
"""On more pairs the first round is this short: it only shows how much work a full one is."""

SEARCHED, SEARCHED_STALL = StepRule(steps=30, rise=0.2, memory=0.9, grow=1.2, shrink=0.9), 0.03
"""Rounds of searches are dear, so short and few. The first rise is a share of a typical gap."""

SEARCHED_STEP, SEARCHED_GAIN = 50_000_000, 0.1
"""They are dropped if a step takes more work, or if they close less of the gap."""


class Rounds(NamedTuple):
    """How much care a root takes."""

    rule: StepRule  # of one round; the rise carries over from round to round
    stall: float  # the root is done when a round closes less than this share of the gap
    searches: bool  # whether knapsacks may be searched


class Subproblem(NamedTuple):
    """The part of the problem whose pair bounds are within a target."""

    part: Restriction
    offset: float
    places: Ints  # where its multipliers stand among the whole problem's
    ascent: Ascent
    rules: Rules | None


class _Tabled(NamedTuple):
    """The root as the tables left it."""

    bound: float
    multipliers: Floats
    step_scale: Floats


class Root:
    """Multipliers and pair bounds, which rise round by round."""

    def __init__(self, form: Form, prices: Prices, rounds: Rounds) -> None:
        self.form, self.whole, self.rounds, problem = form, form.scale.whole, rounds, form.problem
        self.may_search = rounds.searches and needs_packer(problem)
        if form.extras is None:
            problem, prices = tightest_first(problem, prices)
        self.problem, self.prices = with_leeway(problem), prices
        self.loosened = with_rounding(form._replace(problem=self.problem))
        self.blend: Blend | None = None
        """Set while the knapsacks are searched."""
        self.tabled: _Tabled | None = None
        self.pair_bound = prices.bound + prices.reduced * (1 - 1e-12)
        self.bound = prices.bound
        self.multipliers, self.step_scale = price_steps(problem, prices)
        self.scale = self.rise = prices.temperature * problem.upper.shape[1]
        """A typical gap: a temperature for each agent."""
        self.is_rising, self.is_sifting = True, len(self.pair_bound) > SIFTED_PAIRS
        self.promised = -math.inf
        """The bound on the core, which proves nothing."""
        self.steps = self._first_steps()
        self.round_work = 0
        """The work that the next round should take; a round cannot be paused."""

    def subproblem(self, target: float) -> Subproblem | None:
        """Return the part that can cost `target` or less, or None if nothing can."""
        kept, folded = (self.pair_bound <= target).nonzero()[0], self.prices.folded
        if folded is None:
            (part, offset), rules = restrict(self.problem, kept), None
        else:
            offset = folded.offset
            part, rules = folded_part(self.loosened, folded, kept, target)
        if part.settled.min(initial=0) < 0 or part.problem.upper.min() < 0:
            return None
        prices = np.arange(len(part.settled), len(self.multipliers))
        places = np.concatenate((part.job_origin, prices))
        packer = self.blend and new_packer(part.problem, self.blend)
        ascent = new_ascent(part.problem, self.multipliers[places], self.step_scale, packer)
        return Subproblem(part, offset, places, ascent, rules)

    def solution(self, sub: Subproblem, pair_of: Ints) -> Solution:
        """Return a solution of a subproblem as one of the whole."""
        return self.form.evaluate(lift(sub.part, pair_of))

    def advance(self, cutoff: float, stop: Flags) -> Report:
        """Take one round of steps."""
        beyond = math.nextafter(cutoff, math.inf)
        if (sub := self.subproblem(cutoff)) is None:
            return Report(beyond, None, 0)
        if self.is_sifting:
            found, work = None, self._sift(sub, cutoff, stop)
            bound = self.bound
        else:
            bound, found, work = self._raise(sub, cutoff, stop)
        return Report(min(bound, beyond), found, work + 10 * len(self.pair_bound))

    def _first_steps(self) -> int:
        return TRIAL_STEPS if len(self.pair_bound) > TRIAL_PAIRS else self.rounds.rule.steps

    def _gains(self, old: float, new: float, cutoff: float) -> bool:
        """Say whether a round from one bound to another is worth one more."""
        stall = SEARCHED_STALL if self.blend else self.rounds.stall
        return new - old > stall * min(cutoff + self.whole - new, self.scale) > 0

    def _sift(self, sub: Subproblem, cutoff: float, stop: Flags) -> int:
        """Take a round on the core. After the last, a trial round looks at all pairs."""
        problem, rule = sub.part.problem, self.rounds.rule
        if (core := core_of(problem, self.pair_bound[sub.part.pair_origin])) is None:
            self.is_sifting, self.steps = False, self._first_steps()
            return 0
        trial = rule._replace(steps=self.steps, rise=self.rise)
        bound, self.rise, work = sift(problem, core, sub.ascent, trial, cutoff - sub.offset, stop)
        self.multipliers[sub.places] = sub.ascent.best
        bound += sub.offset
        gains = self._gains(max(self.promised, self.bound), bound, cutoff)
        self.is_sifting, self.promised = self.steps == TRIAL_STEPS or gains, bound
        self.round_work = work * rule.steps // self.steps * self.is_sifting
        self.steps = rule.steps if self.is_sifting else TRIAL_STEPS
        return work

    def _raise(self, sub: Subproblem, cutoff: float, stop: Flags) -> Report:
        """Take a round on all pairs of a subproblem, and raise their bounds."""
        problem, ascent = sub.part.problem, sub.ascent
        usual = SEARCHED if self.blend else self.rounds.rule
        rule = usual._replace(steps=self.steps, rise=self.rise)
        bound, cost, self.rise, work = ascend(problem, ascent, rule, cutoff - sub.offset, stop)
        pair_of = ascent.pair_of[: len(sub.part.job_origin)]
        found = self.solution(sub, pair_of) if cost < math.inf else None
        bound += sub.offset
        old, self.bound = self.bound, max(bound, self.bound)
        is_slow = self.blend is not None and work > SEARCHED_STEP * self.steps
        self.is_rising = self.steps == TRIAL_STEPS or self._gains(old, bound, cutoff)
        self.round_work, self.steps = work * usual.steps // self.steps, usual.steps
        self.multipliers[sub.places] = ascent.best
        is_dear = self.blend is not None and (self.is_rising or is_slow)
        if self.bound <= cutoff and not stop[0] and not is_dear:
            work += probe_pairs(problem, ascent, stop)
            pairs = sub.part.pair_origin
            self.pair_bound[pairs] = np.fmax(self.pair_bound[pairs], bound + ascent.with_pair)
        if self.promised > -math.inf:
            self._judge_core(old, bound)
        if self.tabled and (is_slow or bound < old or not self.is_rising):
            self._end_searches(self.tabled, cutoff, is_slow)
        elif self.may_search and not self.is_rising:
            self._start_searches()
        return Report(bound, found, work)

    def _judge_core(self, old: float, bound: float) -> None:
        """Go on only if all pairs give another bound than the core, and afresh if it misled."""
        self.is_rising = abs(self.promised - bound) > self.rounds.stall * self.scale
        self.promised = -math.inf
        if self.is_rising:
            self.rise = self.scale
        if self.is_rising and bound < old:
            self.multipliers, _ = price_steps(self.problem, self.prices)

    def _start_searches(self) -> None:
        """Go on with knapsacks that hold every capacity, which then need no price."""
        self.tabled = _Tabled(self.bound, self.multipliers, self.step_scale)
        self.multipliers, self.step_scale = lower_prices_only(self.problem, *self.tabled[1:])
        self.blend = new_blend(self.prices.price, self.prices.typical)
        self.is_rising, self.steps, self.rise = True, TRIAL_STEPS, self.scale * SEARCHED.rise

    def _end_searches(self, tabled: _Tabled, cutoff: float, is_slow: bool) -> None:
        """Leave the root, and return to the tables unless the searches were worth their work."""
        gap = min(cutoff + self.whole - tabled.bound, self.scale)
        if is_slow or self.bound - tabled.bound < SEARCHED_GAIN * gap:
            self.blend, (self.bound, self.multipliers, self.step_scale) = None, tabled
        self.is_rising = False
