"""The outer search: which set of open agents to try next, and its trial."""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from gapkopt.form.agents import twin_classes
from gapkopt.form.form import Form, is_capped
from gapkopt.form.loads import loads_of
from gapkopt.form.parts import on_open_agents
from gapkopt.methods.annealing.candidate import Candidate
from gapkopt.methods.annealing.exchanges import Change
from gapkopt.methods.annealing.roster import Roster
from gapkopt.methods.location.sites import choose_sites
from gapkopt.methods.method import Lead
from gapkopt.native.jit import Flags, Floats, Ints
from gapkopt.prices.lbfgs import cool, new_dual, reprice
from gapkopt.prices.prices import Prices

MARGINS = (1.05, 1.3, 2.0, 1e100)
"""The first sets have so many times the room that the relaxation uses."""

COVERING = 100
"""Where pairs are few and agents are capped, one set minds this much more that every job has an
agent than what it costs."""

MOST_LEADS, MOST_WAITING = 200, 2000
"""More sets turn up than can be tried; so many of the best are kept."""

COLD_STEPS, WARM_STEPS = 200, 70
"""The most evaluations of the dual for a set: on its own, and from the prices of another."""


class Hint(NamedTuple):
    """What the trial of a set can take over from a similar one, in terms of the whole problem."""

    price: Floats
    temperature: float
    gap: float | None
    start: Ints


class Trial(NamedTuple):
    """A set of agents to try."""

    is_open: Flags
    hint: Hint | None


class Openings:
    """The sets waiting to be tried: neighbours of those tried, and leads from the proof."""

    def __init__(self, form: Form, prices: Prices, leads: list[Lead]) -> None:
        assert prices.folded
        assert form.extras
        self.form, self.leads = form, leads
        self.priced = form._replace(problem=form.problem._replace(cost=prices.folded.pair_cost))
        """The form on which changes are estimated: its sparse sums stay at their first prices."""
        self.roster, self.twins = Roster(form), twin_classes(form)
        self.seen: set[bytes] = set()
        self.waiting: list[tuple[float, int, Trial]] = []
        self.order, self.turn = count(), 0
        load, room = prices.load, form.problem.upper / prices.typical
        fullness = (load / np.maximum(self.roster.loads.soft, 1e-300)).max(axis=0)
        roominess = (room / np.maximum(room.sum(axis=1, keepdims=True), 1e-300)).min(axis=0)
        demand = np.maximum(self.roster.demand, load.sum(axis=1))
        if is_capped(form.extras.gates) and len(form.problem.cost) < form.jobs * len(self.twins):
            fine = COVERING * (np.ptp(form.problem.cost) + form.extras.gates.cost.max() or 1)
            self._wait(math.inf, Trial(choose_sites(form, float(fine)), None))
        for merit in (fullness, roominess):
            for margin in MARGINS:
                is_open = self.roster.leading(np.argsort(-merit, kind="stable"), margin * demand)
                self._wait(math.inf, Trial(is_open, None))

    def is_new(self, is_open: Flags) -> bool:
        """Note a set as tried; say whether neither it nor one that differs by twins was before."""
        known = len(self.seen)
        self.seen.add(np.sort(self.twins[is_open]).astype(np.uint32).tobytes())
        return len(self.seen) > known

    def add(self, changes: list[Change], hint: Hint, cost: float) -> None:
        """Queue the neighbours of a set that costs about `cost`."""
        for estimate, is_open in changes:
            self._wait(cost + estimate, Trial(is_open, hint))
        if len(self.waiting) > 2 * MOST_WAITING:
            self.waiting = heapq.nsmallest(MOST_WAITING, self.waiting)

    def _wait(self, estimate: float, trial: Trial) -> None:
        heapq.heappush(self.waiting, (estimate, next(self.order), trial))

    def next(self, cutoff: float) -> Trial | None:
        """Return a new set, from either source in turn."""
        self.turn += 1
        self.leads[:] = [lead for lead in self.leads if lead.bound <= cutoff]
        self.leads.sort(key=lambda lead: -lead.doubt)
        del self.leads[:-MOST_LEADS]
        while self.leads or self.waiting:
            if self.leads and (self.turn % 2 or not self.waiting):
                trial = Trial(self.leads.pop().is_open, None)
            else:
                trial = heapq.heappop(self.waiting)[2]
            if self.roster.allows(trial.is_open) and self.is_new(trial.is_open):
                return trial
        return None

    def hint(self, candidate: Candidate, start: Ints) -> Hint:
        """Return what a candidate can pass on; `start` serves if it has no solution."""
        prices, part = candidate.prices, candidate.part
        own = prices.price + (
            loads_of(part.form).price(prices.folded.sum_price) if prices.folded else 0
        )
        price = np.repeat(np.median(own, axis=1, keepdims=True), len(self.twins), axis=1)
        price[:, part.agents] = own
        gap = candidate.gap if candidate.cost < math.inf else None
        start = start if candidate.base is None else part.lift(candidate.base.pair_of)
        return Hint(price, prices.temperature, gap, start)

    def candidate(
        self, trial: Trial, start: Ints, seconds: float, stop: Flags
    ) -> tuple[Candidate | None, int]:
        """Price a set of agents; also return the work. Any thread may call this."""
        work, hint = 30 * len(self.form.problem.cost), trial.hint
        if (part := on_open_agents(self.form, trial.is_open)) is None:
            return None, work
        if hint is None:
            dual = new_dual(part.form)
            prices, spent = cool(dual, COLD_STEPS * dual.step_work, stop, seconds), dual.work
        else:
            guess = hint.price[:, trial.is_open]
            prices, spent = reprice(part.form, guess, hint.temperature, stop, WARM_STEPS, seconds)
        candidate = Candidate(part, prices, part.project(start))
        candidate.settle_in(hint.gap if hint else None)
        return candidate, work + spent
