"""Decide whether an instance's pairs are listed. Small ones load none of the code for kinds."""

from typing import TYPE_CHECKING

from gapkopt.model.instance import Instance
from gapkopt.rules.draft import Aim
from gapkopt.rules.window import MOST_LISTED, MOST_SEARCHED, is_huge
from gapkopt.solver.attempt import Attempt

if TYPE_CHECKING:
    from gapkopt.solver.unlisted import Unlisted

FEW_PAIRS = 20_000
"""So few pairs go to the engine at once."""

COPIES, COPIED_PAIRS = 20, 100_000
"""Without bins to open, kinds pay from so many copies of a job and so many pairs on."""

EVEN_PAIRS = 2_000_000
"""With several resources, from so many: only the engine's first answer keeps the room even."""


def new_attempt(instance: Instance, aim: Aim, resolution: float = 0.0) -> "Attempt | Unlisted":
    """Return the attempt that suits an instance."""
    count = instance._kinds.count
    if count > MOST_LISTED or (count > FEW_PAIRS and aim == Aim() and _may_have_kinds(instance)):
        from gapkopt.rules.packing import lower_packing

        lowered = lower_packing(instance)
        if lowered or (count > MOST_SEARCHED and is_huge(instance)):
            from gapkopt.solver.unlisted import Unlisted

            return Unlisted(instance, aim, resolution, lowered)
    return Attempt(instance, aim, resolution)


def _may_have_kinds(instance: Instance) -> bool:
    from gapkopt.rules.packing import guess_job_kinds

    kinds, costs = instance._kinds, (instance.opening_costs, instance.peak_cost)
    has_bins = any(x is not None for x in (*costs, instance.max_agents))
    is_large = kinds.count > (COPIED_PAIRS if len(instance.resources) == 1 else EVEN_PAIRS)
    return has_bins or (is_large and COPIES * guess_job_kinds(kinds) < len(instance.jobs))
