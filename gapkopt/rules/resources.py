"""Find a resource for each family of loads, and make weights whole where they can be."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.units import binary_unit, common_unit
from gapkopt.model.numbers import EXACT_LIMIT
from gapkopt.model.value import Array
from gapkopt.native.jit import EPSILON, Flags, Floats, Floats2
from gapkopt.rules.draft import Draft, Family

MOST_RESOURCES, SPARSE = 4, 0.05
"""So many families get a resource of their own, which every method knows. A resource takes
memory for every pair, so the others stay sparse. Of many, so do those on a small share of pairs."""


PROBE = 2048


class Block(NamedTuple):
    """A family whose sums are multiples of the loads in a resource."""

    position: int  # among the draft's families
    resource: int
    ratio: Floats  # for each agent


class Resources(NamedTuple):
    """Weights and finite hard limits, a row for each resource."""

    families: list[Family]
    blocks: list[Block]
    weight: Floats2
    lower: Floats2
    upper: Floats2
    unit: Floats  # a weight of 1 in the family's weights
    whole: Flags


def as_resources(draft: Draft) -> Resources:
    """Return the draft's resources, and those that its families need."""
    families, blocks = _with_blocks(draft) if draft.families else (draft.resources, [])
    m, count = len(draft.instance.agents), len(families)
    weight = np.empty((count, len(draft.pairs)))
    limits = np.zeros((2, count, m + bool(len(draft.optional))))
    unit, whole = np.empty(count), np.empty(count, np.bool_)
    for r, family in enumerate(families):
        own = [(draft.families[b.position], b.ratio) for b in blocks if b.resource == r]
        unit[r], whole[r] = _scale(family, own, weight[r], limits[:, r, :m])
    return Resources(families, blocks, weight, limits[0], limits[1], unit, whole)


def _with_blocks(draft: Draft) -> tuple[list[Family], list[Block]]:
    """Find homes for the loads among the families: first for the extremes, then the densest."""
    resources, blocks, m = list(draft.resources), [], len(draft.instance.agents)
    loads = [(k, family) for k, family in enumerate(draft.families) if family.is_by_agent]
    loads.sort(key=lambda item: (item[1].measure == "excess", -len(item[1].weight)))
    sizes = [int(np.count_nonzero(resource.weight)) for resource in resources]
    for k, family in loads:
        alike = (
            r for r, size in enumerate(sizes) if family.pair is None or size == len(family.pair)
        )
        homes = (Block(k, r, x) for r in alike if (x := _ratio(family, resources[r])) is not None)
        home = next(homes, None)
        is_dense = len(loads) <= MOST_RESOURCES or SPARSE * len(draft.pairs) < len(family.weight)
        if home is None and is_dense and len(resources) < len(draft.resources) + MOST_RESOURCES:
            weight = np.zeros(len(draft.pairs), family.weight.dtype)
            weight[family.pair] = family.weight
            unlimited = np.zeros(m), np.full(m, np.inf)
            home = Block(k, len(resources), np.ones(m))
            resources.append(
                Family(
                    family.name,
                    family.terms,
                    np.arange(m),
                    None,
                    draft.pairs.agent,
                    weight,
                    *unlimited,
                )
            )
            sizes.append(len(family.weight))
        blocks += [home] if home else []
    return resources, blocks


def _ratio(family: Family, resource: Family) -> Floats | None:
    """Return each agent's weights in a family over those in a resource, if that is one number."""
    ratio = np.ones(len(resource.keys))
    if family.pair is None:
        return ratio if family.weight is resource.weight else None
    if len(family.pair) > 2 * PROBE:  # A few entries turn most families away.
        few = family._replace(
            pair=family.pair[:PROBE], owner=family.owner[:PROBE], weight=family.weight[:PROBE]
        )
        if _ratio(few, resource) is None:
            return None
    own, agent = resource.weight[family.pair], family.keys[family.owner]
    if not own.all():
        return None
    ratio[agent] = family.weight / own
    noise = 0 if family.weight.dtype.kind == "i" else 4 * EPSILON
    return (
        ratio
        if (np.abs(ratio[agent] * own - family.weight) <= noise * family.weight).all()
        else None
    )


def _scale(
    resource: Family, blocks: list[tuple[Family, Floats]], weight: Floats, limits: Floats2
) -> tuple[float, bool]:
    """Fill in one resource; return its unit, and whether its numbers are whole."""
    # No load exceeds the total, so a limit beyond it is as good as any other.
    total = 2.0 * np.bincount(resource.owner, resource.weight, len(resource.keys))
    lower, upper = np.asarray(resource.lower), np.minimum(resource.upper, total)
    unit, whole = _unit(resource.weight, total, [lower, upper], blocks)
    np.divide(resource.weight, unit, out=weight)
    lower = np.minimum(lower, total + unit)
    if whole:
        np.rint(weight, out=weight)
        upper = np.where(upper < total, upper // unit, np.rint(total / unit))
        limits[:] = 0 - (-lower // unit), upper
    else:
        limits[:] = lower / unit, upper / unit
    return unit, whole


def _unit(
    weight: Array, total: Array, limits: list[Array], blocks: list[tuple[Family, Floats]]
) -> tuple[float, bool]:
    """Return the unit of the weights and the soft limits, and whether it makes them whole."""
    hard, soft = [edge[edge < total] for edge in limits], []
    for family, ratio in blocks:
        for edge in (family.lower, family.upper):
            own = edge / ratio[family.keys]
            is_reached, is_hard = np.abs(own) < total[family.keys], family.rate == np.inf
            hard.append(own[is_reached & is_hard])
            soft.append(own[is_reached & ~np.asarray(is_hard) & (own != 0)])
    soft = [edges for edges in soft if len(edges)]
    unit = (common_unit(np.concatenate((weight, *soft))) if soft else None) or common_unit(weight)
    if unit is None or (weight.dtype.kind == "f" and _is_borderline(hard, unit, total)):
        return binary_unit(weight), False
    return unit, True


def _is_borderline(edges: list[Array], unit: float, total: Array) -> bool:
    """Say whether rounding error could decide if a load on the grid meets a limit."""
    if total.max() >= EXACT_LIMIT * unit:
        return True
    steps = np.concatenate(edges) / unit
    return bool((np.abs(steps - np.rint(steps)) < 1e-11 * steps).any())
