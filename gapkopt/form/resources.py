"""Scale the limits on agents' loads, so that weights are whole where they can be."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.units import binary_unit, common_unit
from gapkopt.model.limits import Band
from gapkopt.model.numbers import EXACT_LIMIT
from gapkopt.model.rules import LimitRow
from gapkopt.model.value import Array
from gapkopt.native.jit import Flags, Floats


class Resources(NamedTuple):
    """Weights and finite limits, a row for each resource."""

    weight: Floats
    lower: Floats
    upper: Floats  # no load can pass it where the capacity is soft
    soft: Floats  # where overload starts; `upper` where the capacity is hard
    unit: Floats  # a weight of 1 in the instance's weights
    whole: Flags


def as_band(limit: LimitRow, pairs: int) -> Band:
    """Return a limit at each agent as one more resource."""
    weights = np.zeros(pairs, limit.weights.dtype)
    weights[limit.pair] = limit.weights
    edges = limit.least, limit.most, limit.lower, limit.upper
    return Band(limit.name, (limit.name, limit.name), weights, *edges, limit.scale)


def scale_bands(bands: list[Band], agent: Array, agents: int) -> Resources:
    """Return the bands as resources. Agents beyond the bands' get limits of 0."""
    weight = np.empty((len(bands), len(agent)))
    limits = np.zeros((3, len(bands), agents))
    unit, whole = np.empty(len(bands)), np.empty(len(bands), np.bool_)
    for r, band in enumerate(bands):
        unit[r], whole[r] = _scale(band, agent, weight[r], limits[:, r, : len(band.most)])
    lower, upper, soft = limits
    return Resources(weight, lower, upper, soft, unit, whole)


def _scale(band: Band, agent: Array, weight: Floats, limits: Floats) -> tuple[float, bool]:
    """Fill in one resource; return its unit, and whether its numbers are whole."""
    # No load exceeds the total, so a limit beyond it is as good as any other.
    total = 2.0 * np.bincount(agent, band.weights, len(band.most))
    is_soft = np.zeros(len(total), bool) if band.overload is None else np.isfinite(band.overload)
    is_reached = is_soft & (band.upper < total)
    most = np.where(is_soft, total, np.minimum(band.most, total))
    unit, whole = _unit(band, band.upper[is_reached], most, total)
    np.divide(band.weights, unit, out=weight)
    least = np.minimum(band.least, total + unit)
    if whole:
        np.rint(weight, out=weight)
        most = np.where(most < total, most // unit, np.rint(total / unit))
        limits[:] = 0 - (-least // unit), most, most
        limits[2, is_reached] = np.rint(band.upper[is_reached] / unit)
    else:
        limits[:] = least / unit, most / unit, np.where(is_reached, band.upper, most) / unit
    return unit, whole


def _unit(band: Band, soft: Array, most: Array, total: Array) -> tuple[float, bool]:
    """Return the unit of the weights and the soft capacities, and whether it makes them whole."""
    unit = common_unit(np.concatenate((band.weights, soft)) if len(soft) else band.weights)
    edges = np.concatenate((band.least[band.least < total], most[most < total]))
    if unit is None or (band.weights.dtype.kind == "f" and _is_borderline(edges, unit, total)):
        return binary_unit(band.weights), False
    return unit, True


def _is_borderline(edges: Array, unit: float, total: Array) -> bool:
    """Say whether rounding error could decide if a load on the grid meets a limit."""
    if total.max() >= EXACT_LIMIT * unit:
        return True
    steps = edges / unit
    return bool((np.abs(steps - np.rint(steps)) < 1e-11 * steps).any())
