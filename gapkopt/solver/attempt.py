"""One form of an instance, and the engine's work on it."""

from collections.abc import Callable
from typing import Self

import numpy as np

from gapkopt.diagnosis.reasons import at_a_glance, why_infeasible
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Budget, Shared
from gapkopt.model.assignment import Assignment
from gapkopt.model.instance import Instance
from gapkopt.rules.draft import Aim
from gapkopt.rules.translation import translate
from gapkopt.solver.engine import run_engine
from gapkopt.solver.newcomers import place_newcomers


class Attempt:
    """An instance lowered with one aim. Gains below `resolution`, in values, may be missed."""

    def __init__(self, instance: Instance, aim: Aim, resolution: float = 0.0) -> None:
        self.aim, self.translation = aim, translate(instance, aim, fitting_only=True)
        form = self.translation.form
        if resolution and not form.scale.whole:
            scale = form.scale._replace(resolution=resolution / abs(form.scale.unit))
            form = form._replace(scale=scale)
        self.incumbent, self.pairs = Incumbent(form), len(form.problem.cost)
        self._reason = at_a_glance(self.translation)
        if self._reason:
            self.incumbent.refute()

    def offer(self, plan: Assignment | None) -> None:
        """Let the incumbent have a plan, if that is feasible."""
        if (
            plan
            and plan.feasible
            and (pair_of := self.translation.pair_of(plan.agent_of)).min(initial=0) >= 0
        ):
            self.incumbent.offer(self.incumbent.form.evaluate(pair_of))

    def run(self, start: Assignment | None, budget: Budget, watch: Callable[[], bool]) -> None:
        """Run the engine from a start, feasible or not."""
        if self.incumbent.closed:
            return
        self.offer(start)
        pair_of = np.full(self.incumbent.form.jobs, -1)
        if start is not None:
            pair_of = self.translation.pair_of(start.agent_of)
        shared = Shared(self.incumbent, budget, pair_of, start is not None)
        place_newcomers(shared, watch)
        if not self.incumbent.closed:
            run_engine(shared, watch)

    @property
    def listed(self) -> Self:
        """The attempt that has all pairs."""
        return self

    @property
    def plan(self) -> Assignment | None:
        """The best solution, as an assignment."""
        best = self.incumbent.best
        return None if best is None else self.translation.assignment(best.pair_of)

    @property
    def is_infeasible(self) -> bool:
        """Whether it is proven that nothing fits."""
        return self.incumbent.closed and self.incumbent.best is None

    def reason(self) -> str:
        """Say why nothing fits."""
        return self._reason or why_infeasible(self.translation, self.incumbent.blame)
