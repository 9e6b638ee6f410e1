"""Shapes of up to 50,000 jobs and 10,000 agents: packings, medians, depots and makespans."""

from collections.abc import Callable

import attrs
import numpy as np
from numpy.random import Generator

from benchmarks.drawing import rules
from benchmarks.drawing.draft import Draft, log_uniform, one_of
from benchmarks.problem import Case, added
from benchmarks.sums import Array

FEWEST_JOBS, MOST_JOBS, MOST_AGENTS = 600, 50_000, 10_000
MOST_PAIRS = 4_000_000
"""No more numbers than this are drawn pair by pair."""
SMALL_PACKING = 4000
"""Packings of up to so many jobs have a row of their own."""
NEAREST = 20
"""The depots that a job may use, where all pairs would be too many."""

PRICES = {"equal": 0, "slower than room": 0.7, "as room": 1, "faster than room": 1.3}
"""How a price rises with the room: the exponent."""

Drawn = tuple[Case, list[str]]


def _jobs(random: Generator, most: int = MOST_JOBS) -> int:
    return round(log_uniform(random, FEWEST_JOBS, most))


def _sizes(random: Generator, r: int, count: int) -> tuple[Array, str]:
    """Draw (r, count) sizes, in which the resources partly go together."""
    kind = one_of(random, ["even", "narrow", "heavy-tailed", "powers of two"])
    base = {
        "even": random.uniform(10, 1000, count),
        "narrow": random.uniform(250, 500, count),
        "heavy-tailed": np.minimum(100 * random.lognormal(0, 1, count), 2000),
        "powers of two": 32 * 2.0 ** random.integers(0, 6, count),
    }[kind]
    twist = 2.0 ** random.integers(-1, 2, (r, count)) if r > 1 else np.ones((1, 1))
    return np.ceil(base * twist).astype(np.int64), kind


def _next_fit(random: Generator, weights: Array, rooms: Array) -> tuple[Array, Array]:
    """Fill one bin of a random kind after another. Return each job's bin, and each bin's kind.

    A job that its bin cannot hold gets one of kind 0, which holds any.
    """
    drawn, capacities = (
        iter(random.integers(0, rooms.shape[1], weights.shape[1:])),
        rooms.T.tolist(),
    )
    bin_of, kinds, room = [], [], [-1] * len(weights)
    for job in weights.T.tolist():
        if any(need > left for need, left in zip(job, room, strict=True)):
            kind = next(drawn)
            holds = all(need <= left for need, left in zip(job, capacities[kind], strict=True))
            kinds.append(kind if holds else 0)
            room = capacities[kinds[-1]]
        room = [left - need for need, left in zip(job, room, strict=True)]
        bin_of.append(len(kinds) - 1)
    return np.array(bin_of), np.array(kinds)


def _rooms(random: Generator, weights: Array, kinds: int) -> Array:
    """Draw the capacities of each kind of bin; the first kind is the largest."""
    r, n = weights.shape
    each = max(log_uniform(random, 2.5, 40), 3 * n / MOST_AGENTS)
    shares = random.uniform(0.3, 1, kinds) * random.uniform(0.7, 1, (r, kinds))
    shares[:, 0] = 1
    largest = np.maximum(each * weights.mean(axis=1), weights.max(axis=1))
    return np.asarray(np.ceil(largest[:, None] * shares), dtype=np.int64)


def _prices(random: Generator, rooms: Array) -> tuple[Array, str]:
    if rooms.shape[1] == 1:
        return np.ones(1, dtype=np.int64), "equal"
    kind = one_of(random, PRICES)
    if not PRICES[kind]:
        return np.ones(rooms.shape[1], dtype=np.int64), kind
    prices = 1000 * (rooms / rooms[:, :1]).mean(axis=0) ** PRICES[kind]
    noise = random.uniform(0.9, 1.1, len(prices)) if random.random() < 0.5 else 1
    return np.rint(prices * noise).astype(np.int64), kind


def packing(random: Generator, *, counted: bool = True) -> Drawn:
    """Pack jobs of few kinds or many into the cheapest bins. Some come as kinds with counts."""
    n, r = _jobs(random), int(random.choice([1, 2, 3], p=[0.55, 0.25, 0.2]))
    few = random.random() < 0.5
    sizes, about_sizes = _sizes(random, r, round(log_uniform(random, 4, 150)) if few else n)
    appeal = random.dirichlet(np.ones(sizes.shape[1]))
    job_kind = random.choice(len(appeal), n, p=appeal) if few else np.arange(n)
    weights = sizes[:, job_kind]
    rooms = _rooms(random, weights, int(random.choice([1, 3, 8, 30, 300])))
    prices, about_prices = _prices(random, rooms)
    hidden, needed = _next_fit(random, weights, rooms)
    offered = min(round(len(needed) * log_uniform(random, 1, 10)), MOST_AGENTS)
    spare = random.integers(0, len(prices), max(offered - len(needed), 0))
    order = random.permutation(len(needed) + len(spare))
    bin_kind, hidden = np.concatenate([needed, spare])[order], order.argsort()[hidden]
    words = [f"sizes {about_sizes}", f"{len(np.unique(job_kind))} kinds of job"]
    words += [f"{len(np.unique(bin_kind))} kinds of bin", f"prices {about_prices}"]
    family = f"packings of {'up to' if n <= SMALL_PACKING else 'over'} {SMALL_PACKING:,} jobs"
    copies = {}
    if few and counted and random.random() < 0.5:
        hidden = np.argsort(bin_kind, kind="stable").argsort()[hidden[np.argsort(job_kind)]]
        job_kind, copies["job_copies"] = np.unique(job_kind, return_counts=True)
        bin_kind, copies["agent_copies"] = np.unique(bin_kind, return_counts=True)
        words.append("given by counts")
    values = np.zeros((1, len(job_kind)), dtype=np.int64)
    case = Case("", "min", values, sizes[:, None, job_kind], rooms[:, bin_kind], family=family)
    return attrs.evolve(case, opening_costs=prices[bin_kind], hidden=hidden, **copies), words  # type: ignore[arg-type]


def packing_with_rules(random: Generator) -> Drawn:
    """Draw a packing in which jobs go together or apart."""
    case, words = packing(random, counted=False)
    assert case.hidden is not None
    draft, rule = Draft(random, case, case.hidden), one_of(random, rules.GROUPS)
    rules.GROUPS[rule](draft)
    return attrs.evolve(draft.case, family="packings with rules"), [*words, rule]


def _places(random: Generator, count: int) -> Array:
    """Draw points as complex numbers: evenly in a square, or around towns."""
    even = random.uniform(0, 1000, (count, 2)) @ np.array([1, 1j])
    if random.random() < 0.5:
        return np.asarray(even)
    towns = even[random.integers(0, random.integers(5, 50), count)]
    return np.asarray(towns + random.normal(0, 50, (count, 2)) @ np.array([1, 1j]))


def medians(random: Generator) -> Drawn:
    """Choose p of the points to serve all, within one capacity."""
    n = _jobs(random, round(MOST_PAIRS**0.5))
    places, demands = _places(random, n), random.integers(1, 101, n)
    p = round(n / log_uniform(random, 3, 60))
    hidden = np.empty(n, dtype=np.int64)
    turn = np.arange(n) % (2 * p)  # Dealing to and fro, the largest first, evens the loads.
    hidden[np.argsort(-demands)] = np.minimum(turn, 2 * p - 1 - turn)
    upper = np.full((1, n), int(added(hidden, demands, p).max() * random.uniform(1.05, 1.4)))
    values = np.rint(np.abs(places[:, None] - places)).astype(np.int64)
    case = Case("", "min", values, demands[None, None], upper, max_agents=p, hidden=hidden)
    return attrs.evolve(case, family="medians"), [f"{p} medians"]


def nearest(sites: Array, places: Array, count: int = NEAREST) -> Array:
    """Return the (count, n) nearest sites of each place; both are complex numbers."""
    blocks = np.array_split(places, len(places) // 500 + 1)
    orders = (np.abs(block[:, None] - sites).argpartition(count) for block in blocks)
    return np.concatenate([order[:, :count].copy() for order in orders]).T


def depots(random: Generator) -> Drawn:
    """Open depots, and serve each customer from one at demand times distance."""
    n = _jobs(random)
    m = min(max(round(n / log_uniform(random, 3, 60)), 2 * NEAREST), 3000)
    places, demands = _places(random, n + m), random.integers(5, 36, n)
    sites, places = places[n:], places[:n]
    candidates = nearest(sites, places) if m * n > MOST_PAIRS else None
    distances = np.abs((sites[:, None] if candidates is None else sites[candidates]) - places)
    hidden = distances.argmin(axis=0)
    hidden = hidden if candidates is None else candidates[hidden, np.arange(n)]
    room = random.uniform(0.5, 1.5, m) * log_uniform(random, 1.5, 8) * demands.sum() / m
    upper = np.maximum(room.astype(np.int64), added(hidden, demands, m))[None]
    values = np.rint(demands * distances).astype(np.int64)
    prices = upper[0] ** random.uniform(0.5, 1.1)
    prices *= log_uniform(random, 1, 20) * values.min(axis=0).sum() / prices.sum()
    case = Case("", "min", values, demands[None, None], upper, candidates=candidates, hidden=hidden)
    case = attrs.evolve(case, opening_costs=np.rint(prices).astype(np.int64), family="depots")
    return case, [] if candidates is None else [f"the {NEAREST} nearest"]


def makespan(random: Generator) -> Drawn:
    """Finish as early as can be, on machines that are identical, of some speeds, or unrelated."""
    n = _jobs(random)
    m = min(round(n / log_uniform(random, 2.5, 100)), MOST_AGENTS)
    weights, about_sizes = _sizes(random, 1, n)
    kind = one_of(random, ["identical", "of four speeds", "unrelated"])
    if kind != "identical":
        m = min(m, MOST_PAIRS // n)
        slowness = random.integers(2, 6, (m, 1 if kind == "of four speeds" else n))
        weights = weights * slowness + (
            random.integers(0, 50, (m, n)) if kind == "unrelated" else 0
        )
    values, upper = np.zeros((1, n), dtype=np.int64), np.full((1, m), np.inf)
    case = Case("", "min", values, weights[None], upper, peak_cost=np.ones(1), family="makespans")
    return attrs.evolve(case, hidden=np.arange(n) % m), [f"sizes {about_sizes}", f"machines {kind}"]


TURNS: tuple[tuple[str, Callable[[Generator], Drawn]], ...] = (
    ("packing", packing),
    ("medians", medians),
    ("packing", packing),
    ("depots", depots),
    ("packing", packing),
    ("makespan", makespan),
    ("packing", packing),
    ("rules", packing_with_rules),
)
"""The seeds take these in turn."""


def wide(seed: int) -> Case:
    """Draw a case. Its name tells the seed, agents x jobs x resources, and what was drawn."""
    kind, draw = TURNS[seed % len(TURNS)]
    case, words = draw(np.random.default_rng([3, seed]))
    m, n = case.shape
    if case.job_copies is not None and case.agent_copies is not None:
        m, n = case.agent_copies.sum(), case.job_copies.sum()
    size = f"{kind} {m}x{n}x{len(case.upper)}"
    return attrs.evolve(case, name=f"wide {seed}: {', '.join([size, *words])}")
