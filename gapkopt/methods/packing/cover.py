"""Bound a packing by prices on each family's room.

An item pays its cost and the price of its weights, at its cheapest family. A bin gives back the
price of its room, if that is more than it costs to open. No solution costs less than that total.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gapkopt.form.packing import Packing
from gapkopt.native.jit import EPSILON, Floats, Floats2, Floats3, Ints, kernel

DILATION, LONGER, SHORTER = 3.0, 1.2, 0.95
"""Shor's r-algorithm shrinks the space by this factor where the slope turns. Its step grows while
it climbs, and shrinks if the first one passes the top."""

ROUNDS, ROUNDS_A_PRICE, MOST_PRICES = 20, 30, 400
"""It makes so many rounds. With more prices than this it leaves the space as it is."""

CALL_WORK = 15_000
"""The work of the Python around one evaluation."""


class Market(NamedTuple):
    """The numbers of a packing that the bound needs, with more resources or fewer kinds."""

    demand: Floats
    cost: Floats2
    weight: Floats3
    left_out: Floats
    supply: Floats
    family: Ints
    room: Floats2
    opening: Floats


class Cover(NamedTuple):
    """Prices by family and resource, their bound, and the work of finding that."""

    price: Floats2
    bound: float
    work: int


@kernel
def _pay(market: Market, price: Floats2, slope: Floats2, gain: Floats) -> float:
    """Return what the items pay. Fill in the weight that each family draws, and what bins gain."""
    total = 0.0
    slope[:] = 0
    for kind in range(len(market.demand)):
        cheapest, least = -1, market.left_out[kind]
        for family in range(len(price)):
            paid = market.cost[family, kind]
            for r in range(price.shape[1]):
                paid += price[family, r] * market.weight[family, kind, r]
            if paid < least:
                cheapest, least = family, paid
        total += market.demand[kind] * least
        for r in range(price.shape[1] if cheapest >= 0 else 0):
            slope[cheapest, r] += market.demand[kind] * market.weight[cheapest, kind, r]
    for kind, family in enumerate(market.family):
        gain[kind] = -market.opening[kind]
        for r in range(price.shape[1]):
            gain[kind] += price[family, r] * market.room[kind, r]
    return total


@kernel
def _give_back(
    market: Market, gain: Floats, order: Ints, most: int, slope: Floats2
) -> tuple[float, float]:
    """Open the bins that gain, in order. Return their gain, and what they cost."""
    total, cost, left = 0.0, 0.0, float(most)
    for kind in order:
        if gain[kind] > -1e-12 * market.opening[kind]:
            count = min(market.supply[kind], left)
            total, left = total + count * max(gain[kind], 0.0), left - count
            cost += count * market.opening[kind]
            for r in range(slope.shape[1]):
                slope[market.family[kind], r] -= count * market.room[kind, r]
    return total, cost


def _evaluate(market: Market, most: int, price: Floats2) -> tuple[Cover, Floats2]:
    """Return the bound at some prices, less all that rounding can add, and its slope."""
    gain, slope = np.empty_like(market.opening), np.empty_like(price)
    paid = _pay(market, price, slope, gain)
    order = np.argsort(-gain) if most < market.supply.sum() else np.arange(len(gain))
    back, cost = _give_back(market, gain, order, most, slope)
    terms = len(market.demand) + len(gain) + price.shape[1] + 16
    bound = paid - back - EPSILON * terms * (paid + back + cost) if paid < np.inf else paid
    return Cover(price, bound, CALL_WORK + market.weight.size + 8 * market.room.size), slope


def climb(packing: Packing, highest: Floats2, ceiling: float) -> Iterator[Cover]:
    """Yield the best prices so far after each step, none above `highest`.

    It ends if the bound passes the ceiling, which no solution does.
    """
    cost, weight, left_out = packing.cost, packing.weight, packing.left_out
    demand, most = packing.demand, packing.most
    if len(cost) == 1 and (left_out == np.inf).all():
        # With no choice to make, all items are as one.
        noise = 1 - EPSILON * (len(demand) + 4)
        cost, weight = (noise * (demand @ x[0])[None, None] for x in (cost, weight))
        demand, left_out = np.ones(1), left_out[:1]
    bins = packing.supply.astype(np.float64), packing.family, packing.room, packing.opening
    market = Market(demand, cost, weight, left_out, *bins)
    return _ascend(market, most, highest, ceiling, _price_units(packing))


def _price_units(packing: Packing) -> Floats2:
    """Return about the size of each price."""
    costs = np.append(packing.cost, packing.left_out)
    usual = costs[costs < np.inf].sum() / costs.size
    weight = np.maximum(packing.demand @ packing.weight / len(packing.kind), 1e-100)
    of_room = packing.opening.mean() / np.maximum(packing.room.mean(axis=0), weight)
    return np.asarray((usual / weight + of_room) if usual or of_room.any() else 1 / weight)


def _ascend(
    market: Market, most: int, highest: Floats2, ceiling: float, units: Floats2
) -> Iterator[Cover]:
    """Run the r-algorithm. A price beyond its range counts as at its end, with a slope back."""
    size, unit = units.size, units.ravel()
    top, space = highest.ravel() / unit, np.eye(size) if size <= MOST_PRICES else None

    def look(point: Floats) -> tuple[Cover, Floats]:
        inside = np.clip(point, 0, top)
        price = np.minimum((inside * unit).reshape(units.shape), highest)
        cover, slope = _evaluate(market, most, price)
        slope, side = slope.ravel() * unit, np.sign(inside - point)
        return cover, np.where(side, side * np.maximum(side * slope, np.abs(slope).mean()), slope)

    point, length = np.zeros(size), 0.5
    best, slope = look(point)
    yield best
    for _ in range(ROUNDS + ROUNDS_A_PRICE * min(size, MOST_PRICES)):
        direction = slope if space is None else slope @ space
        if not 0 < (norm := np.linalg.norm(direction)) < np.inf:
            return
        direction, before = direction / norm if space is None else space @ direction / norm, slope
        for steps in range(200):
            point = point + length * direction
            cover, slope = look(point)
            best = cover if cover.bound > best.bound else best
            yield best._replace(work=cover.work + 2 * CALL_WORK + size * min(size, MOST_PRICES))
            if best.bound > ceiling:
                return
            if not slope @ direction > 0:
                break
            length *= LONGER if steps else 1
        length *= 1 if steps else SHORTER
        if length * np.abs(direction).max() < 1e-9:
            return
        if space is not None and (norm := np.linalg.norm(turn := (slope - before) @ space)):
            space -= (1 - 1 / DILATION) * np.outer(space @ turn / norm, turn / norm)
