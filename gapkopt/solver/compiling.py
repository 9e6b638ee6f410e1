"""Compile the kernels that a phase needs before it starts, so that its time can be set aside.

Each phase is rehearsed once a process on a tiny instance. That loads its kernels from Numba's
cache or, the first time on a machine, compiles them.
"""

import logging
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numba.core import event

from gapkopt.kernels.branch import explore, new_tree
from gapkopt.kernels.crossover import cross
from gapkopt.kernels.jit import new_stop
from gapkopt.kernels.lagrange import ascend, new_ascent, weigh_pairs
from gapkopt.kernels.problem import Problem, evaluate
from gapkopt.kernels.restrict import restrict
from gapkopt.kernels.shortlist import whole_scope
from gapkopt.model.assignment import Assignment
from gapkopt.model.instance import Instance
from gapkopt.solver.prover import ROOT_PACE
from gapkopt.stages.form import translate
from gapkopt.stages.local import improved, repaired
from gapkopt.stages.pricing import find_prices, free_prices
from gapkopt.stages.run import Plan, run

Phase = Literal["form", "proof", "search", "paper"]


def _overfull() -> Instance:
    """Return an instance that no repair can mend, so that every repair is tried."""
    return Instance([[1, 2, 3], [2, 1, 2]], [2, 2, 2], [3, 3], sense="min")


def _problem() -> Problem:
    return translate(_overfull()).problem


def _rehearse_form() -> None:
    problem = _problem()
    evaluate(problem, problem.job_start[:-1])


def _rehearse_proof() -> None:
    problem, stop = _problem(), new_stop()
    free_prices(problem)
    restrict(problem, np.arange(6))
    ascent = new_ascent(problem, np.zeros(5), np.zeros(2))
    ascend(problem, ascent, ROOT_PACE._replace(steps=1), 0.0, stop)
    weigh_pairs(problem, ascent, stop)
    explore(problem, new_tree(problem, ascent.best, 0.0), ascent, 0.0, 1.0, 0, stop)


def _rehearse_search() -> None:
    problem = _problem()
    plan = Plan(1.0, 1.0, 0.0, whole_scope(problem), 0)
    solution, _ = run(problem, find_prices(problem, new_stop()), plan, new_stop())
    cross(problem, solution, solution)


def _rehearse_paper() -> None:
    find_prices(_problem(), new_stop())
    improved(repaired(Assignment(_overfull(), [0, 0, 0])), 1)


REHEARSALS: dict[Phase, Callable[[], None]] = {
    "form": _rehearse_form,
    "proof": _rehearse_proof,
    "search": _rehearse_search,
    "paper": _rehearse_paper,
}


class _Announcer(event.Listener):  # type: ignore[misc]
    """Logs the first compilation of a process; loading from the cache raises no event."""

    has_spoken = False

    def on_start(self, started: Any) -> None:
        is_ours = started.data["dispatcher"].py_func.__module__.startswith("gapkopt.")
        if is_ours and not self.has_spoken:
            self.has_spoken = True
            logging.getLogger("gapkopt").info("Compiling the kernels; later runs use the cache.")

    def on_end(self, ended: Any) -> None:
        """Stay silent."""


_announcer = _Announcer()
_ready: set[Phase] = set()


def prepare(phase: Phase) -> None:
    """Make a phase's kernels ready."""
    if phase not in _ready:
        with event.install_listener("numba:compile", _announcer):
            REHEARSALS[phase]()
        _ready.add(phase)
