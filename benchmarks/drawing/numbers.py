"""Sizes, weights and values."""

import numpy as np
from numpy.random import Generator

from benchmarks.drawing.draft import log_uniform
from benchmarks.sums import Array

WEIGHTS = "unit", "six kinds", "by job", "heavy-tailed", "size times speed", "independent"
VALUES = "by job", "ranks", "distances", "rates", "independent", "scores", "near weight", "inverse"

MOST_PAIRS = 1_000_000


def size(random: Generator) -> tuple[int, int]:
    """Draw the numbers of agents and jobs; one draw in ten has many agents or many jobs each."""
    agents, each = log_uniform(random, 4, 120), log_uniform(random, 1.5, 40)
    larger = random.random()
    if larger < 0.05:
        agents = log_uniform(random, 120, 400)
    elif larger < 0.1:
        each = log_uniform(random, 40, 400)
    m = round(agents)
    return m, min(round(m * each), MOST_PAIRS // m)


def weights(random: Generator, kind: str, shape: tuple[int, int, int], floats: bool) -> Array:
    """Draw the (r, m, n) weights."""
    r, m, n = shape
    top = random.choice([20, 100, 1000])
    least = random.choice([1, top // 4])
    by_job = random.uniform(least, top, (r, 1, n))
    drawn = {
        "unit": np.concatenate([np.ones((1, 1, n)), by_job[1:]]),
        "six kinds": by_job[..., random.integers(0, 6, n)],
        "by job": by_job,
        "heavy-tailed": 1 + top * random.lognormal(0, random.uniform(0.8, 1.8), (r, 1, n)),
        "size times speed": 1 + by_job * random.uniform(0.5, 2, (r, m, 1)),
        "independent": random.uniform(least, top, shape),
    }[kind]
    return np.broadcast_to(drawn if floats else np.rint(drawn).astype(np.int64), shape).copy()


def _ranks(random: Generator, m: int, n: int) -> Array:
    """Three choices a job, some agents being more popular, and a filler for the rest."""
    appeal = random.normal(0, random.uniform(0, 1.5), (m, 1)) + random.gumbel(size=(m, n))
    rank = (-appeal).argsort(axis=0).argsort(axis=0) + 1
    return np.where(rank <= 3, rank, random.choice([5, 10, 100]))


def _distances(random: Generator, m: int, n: int) -> Array:
    """Jobs lie evenly in a square, or around five towns."""
    places = random.uniform(0, 1000, (n, 2))
    if random.random() < 0.5:
        places = places[random.integers(0, 5, n)] + random.normal(0, 80, (n, 2))
    return np.asarray(1 + np.linalg.norm(random.uniform(0, 1000, (m, 1, 2)) - places, axis=2))


def values(random: Generator, kind: str, weight: Array, sense: str, floats: bool) -> Array:
    """Draw the (m, n) values, given the weights of the first resource."""
    m, n = weight.shape
    relative = weight / weight.max()
    drawn: Array = {
        "none": lambda: np.zeros(n),
        "by job": lambda: random.uniform(1, random.choice([1, 10, 100, 1000]), n),
        "ranks": lambda: _ranks(random, m, n),
        "distances": lambda: _distances(random, m, n),
        "rates": lambda: random.integers(5, 21, (m, 1)) * weight,
        "independent": lambda: random.uniform(1, random.choice([50, 1000]), (m, n)),
        "scores": lambda: random.integers(1, 6, (m, n)),
        "near weight": lambda: weight + weight.mean() * random.uniform(0.1, 0.3, n),
        "inverse": lambda: 111 - 100 * relative + random.uniform(-10, 10, (m, n)),
    }[kind]()  # type: ignore[no-untyped-call]
    if sense == "max" and kind in ("ranks", "distances", "inverse"):
        drawn = drawn.max() + 1 - drawn
    return np.broadcast_to(drawn if floats else np.rint(drawn).astype(np.int64), (m, n)).copy()
