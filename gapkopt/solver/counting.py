"""A short way for a large instance that only counts jobs: straight to the flow."""

import sys
from collections.abc import Callable
from typing import Self

from gapkopt.methods.flow.method import MinCostFlow
from gapkopt.methods.flow.network import of_copies
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Budget
from gapkopt.model.assignment import Assignment
from gapkopt.model.instance import Instance
from gapkopt.rules.counting import Counting, lower_counting
from gapkopt.rules.draft import Aim
from gapkopt.solver.attempt import Attempt
from gapkopt.solver.workers import Workers

LEAST_PAIRS = 10_000
"""A smaller instance is soon lowered in full."""

BRIEF_PAIRS = 2_000_000
"""Up to this size each task is so short that it needs no thread of its own."""

TIME_KEPT = 0.25
"""A flow has no answer before its end, so it leaves this share of the time to the searches."""


class FlowAttempt(Attempt):
    """It ends with the optimum, or else leaves the answer or the reason to an `Attempt`."""

    @classmethod
    def of(cls, instance: Instance) -> Self | None:
        """Return the attempt, if it suits the instance."""
        counting = lower_counting(instance) if instance._kinds.count >= LEAST_PAIRS else None
        return None if counting is None else cls(counting)

    def __init__(self, counting: Counting) -> None:
        self.aim, self.translation, form = Aim(), counting.translation, counting.translation.form
        self.incumbent, self.pairs = Incumbent(form), len(form.problem.cost)
        self.incumbent.cutoff = sys.float_info.max  # The form's own leaves out the copies.
        self.flow = MinCostFlow(self.incumbent, of_copies(form.problem, *counting[1:]))

    def run(self, start: Assignment | None, budget: Budget, watch: Callable[[], bool]) -> None:
        """Route the flow, which needs no start."""
        kept, is_brief = TIME_KEPT * budget.seconds_left(), self.pairs <= BRIEF_PAIRS
        with Workers(budget, watch) as workers:
            while not workers.is_over() and self.flow.share() and budget.seconds_left() >= kept:
                task = self.flow.plan()
                task.finish(task.run(workers.stop) if is_brief else workers.call(task.run))

    @property
    def is_infeasible(self) -> bool:
        """Never: only the whole form can word the reason."""
        return False
