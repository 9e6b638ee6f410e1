"""MPS and LP: the textbook binary program, written by HiGHS."""

import numpy as np

from gapkopt.highs.process import Program, call
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance
from gapkopt.model.limits import bands

SMALLEST, LARGEST = 1e-9, 1e15
"""HiGHS drops or refuses numbers outside this range."""


def export(instance: Instance, path: str) -> None:
    """Write the program; the extension chooses the format."""
    pairs, limits, (m, n) = instance.pairs, bands(instance), instance.shape
    left = np.full(n, np.inf) if instance.unassigned is None else instance.unassigned
    optional = np.flatnonzero(np.isfinite(left))
    cost = np.concatenate((pairs.values, left[optional]))
    weight = np.pad([band.weights for band in limits], ((0, 0), (0, len(optional))))
    lower = np.array([np.where(band.lower > 0, band.lower, -np.inf) for band in limits])
    upper = np.array([band.upper for band in limits], dtype=np.float64)
    sizes = np.abs(np.concatenate((cost, weight.ravel(), lower.ravel(), upper.ravel())))
    if ((sizes >= LARGEST) & (sizes < np.inf)).any() or ((weight > 0) & (weight <= SMALLEST)).any():
        raise InvalidInputError(
            f"MPS and LP need numbers below {LARGEST:g} and weights above {SMALLEST:g}: "
            "change the units"
        )
    columns = [f"x_{i}_{j}" for i, j in zip(pairs.agent, pairs.job, strict=True)]
    columns += [f"out_{j}" for j in optional]
    kinds = ["count" if band.resource is None else f"load_{r}" for r, band in enumerate(limits)]
    rows = [f"job_{j}" for j in range(n)] + [f"{kind}_{i}" for kind in kinds for i in range(m)]
    agent, job = np.pad(pairs.agent, (0, len(optional))), np.concatenate((pairs.job, optional))
    maximise = instance.sense == "max"
    call(Program(cost, agent, job, n, weight, lower, upper, maximise, (columns, rows)), {}, path)
