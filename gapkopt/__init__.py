"""Solve the Generalized Assignment Problem: give each job to one agent, within capacities."""

import typing as _typing

from gapkopt.model.assignment import UNASSIGNED, Assignment, Violation
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.generate import generate
from gapkopt.model.goal import Goal
from gapkopt.model.instance import Instance
from gapkopt.model.limit import Limit
from gapkopt.model.replicate import replicate
from gapkopt.model.result import Progress, Result, SolveInterrupted, Status
from gapkopt.solver.api import solve, warmup
from gapkopt.solver.batch import solve_many
from gapkopt.stages.assign import assign
from gapkopt.stages.improve import improve
from gapkopt.stages.reduce import reduce
from gapkopt.stages.repair import repair

if _typing.TYPE_CHECKING:
    from gapkopt import plot
    from gapkopt.io.api import read, read_all, read_solution, write, write_solution
else:

    def __getattr__(name: str) -> object:
        """Import the readers, writers and plots at their first use: a solve needs none of them."""
        if name not in __all__:
            raise AttributeError(f"module 'gapkopt' has no attribute {name!r}")
        from importlib import import_module

        if name == "plot":
            return import_module("gapkopt.plot")
        return getattr(import_module("gapkopt.io.api"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__version__ = "0.2.0"

__all__ = [
    "UNASSIGNED",
    "Assignment",
    "Goal",
    "Instance",
    "InvalidInputError",
    "Limit",
    "Progress",
    "Result",
    "SolveInterrupted",
    "Status",
    "Violation",
    "assign",
    "generate",
    "improve",
    "plot",
    "read",
    "read_all",
    "read_solution",
    "reduce",
    "repair",
    "replicate",
    "solve",
    "solve_many",
    "warmup",
    "write",
    "write_solution",
]
