"""One call of a stage: its budget, and its kernels in a worker, since they do not hear Ctrl-C."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import attrs
import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.presolve import fitting, simplified, without_sums_of_one_job
from gapkopt.form.problem import pairs_at
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Budget, Shared
from gapkopt.native.jit import Flags, Ints, new_stop
from gapkopt.native.kernels import compile_once
from gapkopt.rules.draft import Aim
from gapkopt.solver.engine import run_engine
from gapkopt.solver.monitor import Monitor
from gapkopt.solver.options import Options
from gapkopt.solver.workers import Workers

T = TypeVar("T")

Watch = Callable[[Ints], bool]
"""Is shown the best solution again and again, and says whether to stop."""

BRIEF = 10_000_000
"""Less work than this ends too soon to be worth a thread."""

LONGEST_STEP, LEEWAY = 2, 0.3
"""A search's set-up lasts up to so many lowerings, and may pass a limit by these seconds."""

BASE_WORK, WORK_A_JOB, WORK_A_PAIR = 10_000_000, 20_000, 300
"""A round of the engine's work: a few runs of a search."""


class Run(NamedTuple):
    """What steers a stage. The monitor only ends it early."""

    monitor: Monitor
    effort: float = 1.0
    seed: int = 0

    def call(self, task: Callable[[Flags], T], work: float) -> T:
        """Return the result of a task, which takes up to about so much work."""
        if work < BRIEF:
            return task(new_stop())
        with Workers(Budget(threads=1), self.monitor.is_over) as workers:
            return workers.call(task)

    def lower(self, lowering: Callable[[Aim], T], aim: Aim) -> T:
        """Lower an instance, and keep time back for later steps that cannot be stopped either."""
        monitor, began = self.monitor, self.monitor.elapsed()
        lowered = lowering(attrs.evolve(aim, deadline=monitor.aim().deadline))
        if (seconds := monitor.options.time_limit) is not None:
            step = LONGEST_STEP * (monitor.elapsed() - began)
            monitor.deadline = min(monitor.deadline, monitor.start + seconds + LEEWAY - step)
        return lowered

    def rounds(self, form: Form, count: float) -> Budget:
        """Return a budget of so many rounds, which no clock enters."""
        work = BASE_WORK + WORK_A_JOB * form.jobs + WORK_A_PAIR * len(form.problem.cost)
        threads = self.monitor.options.threads
        return Budget(limit=self.effort * count * work, threads=threads, seed=self.seed)

    def search(self, form: Form, start: Ints, budget: Budget, watch: Watch | None) -> Ints:
        """Return the engine's best solution, or else the start."""
        own, jobs = fitting(simplified(without_sums_of_one_job(form))), np.arange(form.jobs)
        if self.monitor.is_over() or not np.diff(own.problem.job_start).all():
            return start
        incumbent, first = Incumbent(own), pairs_at(own.problem, jobs, form.problem.agent[start])
        if first.min() >= 0:
            incumbent.offer(own.evaluate(first))
        seen, found = None, start

        def is_over() -> bool:
            nonlocal seen, found
            if incumbent.best and incumbent.best is not seen:
                seen = incumbent.best
                found = pairs_at(form.problem, jobs, own.problem.agent[seen.pair_of])
            return self.monitor.is_over() or bool(seen and watch and watch(found))

        run_engine(Shared(incumbent, budget, first, True), is_over)
        is_over()
        return found


def new_run(jobs: int, effort: float = 1.0, time_limit: float | None = None, seed: int = 0) -> Run:
    """Check a stage's options, and start its clock."""
    options = Options(
        method="auto",
        time_limit=time_limit,
        gap_limit=0.0,
        effort=effort,
        seed=seed,
        threads=None,
        initial=None,
        callback=None,
        display=False,
    )
    compile_once()
    return Run(Monitor(options, jobs), options.effort, options.seed)
