"""Solve variants of an instance, under the options and the clock of one call."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any, TypedDict

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gapkopt.model.assignment import Assignment
from gapkopt.model.instance import Instance
from gapkopt.model.numbers import as_amount
from gapkopt.model.result import Progress, Result, SolveInterrupted
from gapkopt.model.sparse import Sparse, sparse_weights
from gapkopt.native.kernels import compile_once
from gapkopt.solver.api import Method, solve


class SolveOptions(TypedDict, total=False):
    """The keyword arguments of `solve`."""

    method: Method
    time_limit: float | None
    gap_limit: float
    effort: float
    seed: int
    threads: int | None
    initial: Assignment | Mapping[Any, Any] | ArrayLike | None
    callback: Callable[[Progress], object] | None
    display: bool


class Variants:
    """One call's solves. A variant has the agents and jobs of the instance, and more rules."""

    def __init__(self, instance: Instance, options: SolveOptions) -> None:
        if unknown := options.keys() - SolveOptions.__optional_keys__:
            raise TypeError(f"{min(unknown)} is not an option of solve")
        compile_once()
        self.instance, self.options, self.is_dismissed = instance, options, False
        self.is_enough: Callable[[Progress], bool] = lambda _: False
        """Ends a solve for a reason that only the caller knows."""
        seconds = options.get("time_limit")
        self.is_timed = seconds is not None
        self.deadline = time.perf_counter() + (
            as_amount("time_limit", seconds) if self.is_timed else math.inf
        )

    def is_over(self) -> bool:
        """Say whether the callback or the clock has ended the call."""
        return self.is_dismissed or time.perf_counter() >= self.deadline

    def solve(self, variant: Instance, start: Assignment | None, share: float = 1.0) -> Result:
        """Solve in a share of the time left, and return the plan as one of the instance."""
        options = self.options.copy()
        if start is not None:
            options["initial"] = start.agent_of
        if self.is_timed:
            options["time_limit"] = share * max(self.deadline - time.perf_counter(), 0)
        if (callback := options.get("callback")) is None or callable(callback):
            options["callback"] = self._report
        try:
            return self._restated(solve(variant, **options))
        except SolveInterrupted as stop:
            raise SolveInterrupted(self._restated(stop.result)) from None

    def _report(self, progress: Progress) -> bool:
        callback = self.options.get("callback")
        own = attrs.evolve(progress, levels=progress.levels[: len(self.instance._priorities)])
        self.is_dismissed |= bool(callback and callback(own))
        return self.is_dismissed or self.is_enough(progress)

    def _restated(self, result: Result) -> Result:
        plan = result.assignment
        return attrs.evolve(result, assignment=plan and plan._with(instance=self.instance))


def differences(plan: Assignment) -> tuple[Sparse, int]:
    """Return weights and a number which add up to how many jobs are not as in a plan.

    Unlike with `moves`, it counts to leave a job out, and to place one that was left out.
    """
    instance, agent_of = plan.instance, plan.agent_of
    placed, left = np.flatnonzero(agent_of >= 0), np.flatnonzero(agent_of < 0)
    others = instance._kinds.among(jobs=left)
    cells = np.append(agent_of[placed], others.agent), np.append(placed, left[others.job])
    amounts = np.repeat([-1, 1], [len(placed), len(others)])
    return sparse_weights(instance.shape, cells, amounts), len(placed)
