"""Find a price for every limit, by maximising the smoothed dual at falling temperatures.

The method is L-BFGS, scaled by the variance of each load. The dual has a kink where a price
changes sign, so steps stop at zero, as in Andrew and Gao's orthant-wise variant.
"""

import math
import time
from collections import deque
from collections.abc import Callable

import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.loads import loads_of
from gapkopt.form.scales import cost_ceiling
from gapkopt.native.jit import Flags, Floats, Floats2
from gapkopt.prices.extended import ExtendedDual
from gapkopt.prices.prices import Prices
from gapkopt.prices.relaxation import LEAST_VARIANCE, Dual, Point

Over = Callable[[], bool]

HOT, COOLING = 16.0, 4.0
"""The first temperature in regrets, smooth enough for a few steps; the factor between them."""

ROUNDS = 24
STEPS = 60
MEMORY = 8
"""The most temperatures, the most steps at one, and the steps that L-BFGS remembers."""

DOUBT = 0.8
"""The search works best where this times the root of the jobs an agent are in doubt at each."""

CLOSE = 0.05
"""Cooling ends when the bound is within this share of what the search's doubt costs."""

SETTLED = 0.01
"""A temperature is done when a step promises less than this many temperatures an agent."""

REVISIONS = 3
"""The most climbs at one temperature, when the dual changes with what it learns."""


def _climb(dual: Dual, point: Point, temperature: float, over: Over) -> tuple[Point, bool]:
    """Return the best point found at a temperature, and whether it is the top."""
    history: deque[tuple[Floats, Floats]] = deque(maxlen=MEMORY)
    radius = 4 * temperature
    for _ in range(STEPS):
        scale = temperature / (point.variance + LEAST_VARIANCE * dual.typical**2)
        step = _direction(point, history, scale)
        if dual.dearest is not None:
            step[(np.abs(point.price) >= dual.dearest) & (point.slope == 0)] = 0
        promise = float((step * point.slope).sum())
        if promise < SETTLED * temperature * dual.problem.upper.shape[1]:
            return point, True
        is_unbounded = point.bound > dual.ceiling + abs(dual.ceiling) + temperature
        longest = float(np.abs(step * dual.typical).max())
        length = min(1.0, radius / longest) if history else radius / longest
        if is_unbounded or not (found := _search(dual, point, length * step, temperature, over)):
            return point, True
        trial, share = found
        radius = max(4 * share * length * longest, 4 * temperature)
        history.append((trial.price - point.price, point.slope - trial.slope))
        point = trial
    return point, False


def _search(
    dual: Dual, point: Point, step: Floats, temperature: float, over: Over
) -> tuple[Point, float] | None:
    """Shorten a step until it rises; return where it leads, and the share that was taken."""
    for share in (0.25**k for k in range(30)):
        if over():
            break
        price = point.price + share * step
        price[price * point.price < 0] = 0
        trial = dual.at(dual.capped(price), temperature)
        if trial.value > point.value:
            return trial, share
    return None


def _direction(point: Point, history: deque[tuple[Floats, Floats]], scale: Floats) -> Floats:
    """Return the step of the two-loop recursion; a price that rests at zero stays there."""
    moving = (point.price != 0) | (point.slope != 0)
    step = point.slope.copy()
    corrections = []
    for price_change, slope_change in reversed(history):
        s, y = price_change * moving, slope_change * moving
        curvature = float(s @ y)
        if curvature > 1e-9 * float(np.abs(s) @ np.abs(point.slope)):
            alpha = float(s @ step) / curvature
            step -= alpha * y
            corrections.append((s, y, curvature, alpha))
    step *= scale
    for s, y, curvature, alpha in reversed(corrections):
        beta = float(y @ step) / curvature
        step += (alpha - beta) * s
    step[(point.price == 0) & (step * point.slope <= 0)] = 0
    return step


def _settle(dual: Dual, price: Floats, temperature: float, over: Over) -> tuple[Point, bool]:
    """Climb at a temperature, and again while the dual revises itself."""
    for _ in range(REVISIONS):
        point, is_top = _climb(dual, dual.at(price, temperature), temperature, over)
        if over() or (revised := dual.revised(point, temperature)) is None:
            break
        price = revised
    return point, is_top


def new_dual(form: Form) -> Dual:
    """Return the dual of a form in which every job has a pair."""
    if form.extras is None:
        return Dual(form.problem, cost_ceiling(form))
    return ExtendedDual(form, form.extras)


def find_prices(form: Form, stop: Flags) -> Prices:
    """Return prices close to the best. Every job must have a pair."""
    return cool(new_dual(form), math.inf, stop)


def _allowance(dual: Dual, budget: float, seconds: float, stop: Flags) -> Over:
    deadline = time.perf_counter() + seconds
    return lambda: bool(stop[0] or dual.work > budget or time.perf_counter() > deadline)


def cool(dual: Dual, budget: float, stop: Flags, seconds: float = math.inf) -> Prices:
    """Return prices close to the best, or those reached with a `budget` of work or in `seconds`."""
    over = _allowance(dual, budget, seconds, stop)
    jobs, agents = len(dual.problem.job_start) - 1, dual.problem.upper.shape[1]
    wanted = DOUBT * math.sqrt(max(jobs, 1) * agents)
    price, regret = dual.start()
    temperature, chosen = HOT * regret, regret
    points = [dual.at(price, temperature)]
    costs: dict[float, float] = {}
    for _ in range(ROUNDS):
        point, is_top = _settle(dual, price, temperature, over)
        points.append(point)
        bound = max(point.bound for point in points)
        if over() or bound > dual.ceiling:
            break
        if is_top or costs:
            costs[temperature] = point.bound + point.waste
        if is_top and point.bound + point.waste - bound < 1e-9 * temperature:
            break  # Only ties are in doubt, and cooling cannot tell those apart.
        if len(costs) > 1 and temperature < regret / 2:
            chosen = _crossing(costs, wanted)
            error = costs[temperature] - bound
            if chosen > COOLING * temperature and error < CLOSE * wanted * chosen:
                break
        # Prices far above the regrets, as when a huge cost must be paid, need a warmer start.
        temperature *= 1 / COOLING if costs else COOLING**3
        price = dual.padded(point.price)
    return dual.prices(dual.best_of(points), chosen)


def reprice(
    form: Form,
    guess: Floats2,
    temperature: float,
    stop: Flags,
    steps: float = math.inf,
    seconds: float = math.inf,
) -> tuple[Prices, int]:
    """Return prices from a `guess` at those of the loads and a known temperature, and the work."""
    dual = new_dual(form)
    over = _allowance(dual, steps * dual.step_work, seconds, stop)
    price = dual.guessed(guess, loads_of(form).source.ravel())
    for factor in (COOLING, 1, 1 / COOLING):
        point, _ = _settle(dual, price, factor * temperature, over)
        price = dual.padded(point.price)
        if over():
            break
    return dual.prices(point, temperature), dual.work


def _crossing(costs: dict[float, float], wanted: float) -> float:
    """Return the temperature at which the doubt is as wanted, given the mean cost at several.

    Ties cost nothing, so the cost above the coldest, in temperatures, counts the jobs that the
    temperature alone puts in doubt.
    """
    coldest, *temperatures = sorted(costs)
    doubts = np.array([(costs[t] - costs[coldest]) / t for t in temperatures])
    if doubts.max() < wanted:
        return temperatures[doubts.argmax()]
    return float(np.interp(wanted, np.maximum.accumulate(doubts), temperatures))
