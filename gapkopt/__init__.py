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
    from gapkopt.asking.alternatives import alternatives
    from gapkopt.asking.explanation import Explanation
    from gapkopt.asking.shadow_prices import ShadowPrices, shadow_prices
    from gapkopt.asking.why_not import why_not
    from gapkopt.io.api import read, read_all, read_solution, write, write_solution
else:
    _HOMES = {
        "alternatives": "asking.alternatives",
        "Explanation": "asking.explanation",
        "ShadowPrices": "asking.shadow_prices",
        "shadow_prices": "asking.shadow_prices",
        "why_not": "asking.why_not",
    }

    def __getattr__(name: str) -> object:
        """Import the questions, files and plots at their first use: a solve needs none of them."""
        if name not in __all__:
            raise AttributeError(f"module 'gapkopt' has no attribute {name!r}")
        from importlib import import_module

        if name == "plot":
            return import_module("gapkopt.plot")
        return getattr(import_module("gapkopt." + _HOMES.get(name, "io.api")), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__version__ = "0.3.0"

__all__ = [
    "UNASSIGNED",
    "Assignment",
    "Explanation",
    "Goal",
    "Instance",
    "InvalidInputError",
    "Limit",
    "Progress",
    "Result",
    "ShadowPrices",
    "SolveInterrupted",
    "Status",
    "Violation",
    "alternatives",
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
    "shadow_prices",
    "solve",
    "solve_many",
    "warmup",
    "why_not",
    "write",
    "write_solution",
]
