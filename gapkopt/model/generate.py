"""Random instances of the literature's types."""

from typing import Literal

import numpy as np

from gapkopt.model.instance import Instance
from gapkopt.model.numbers import as_count, check_choice
from gapkopt.model.size import check_size


def generate(kind: Literal["C", "D", "E"], agents: int, jobs: int, *, seed: int = 0) -> Instance:
    """Return a random minimising instance of type C, D or E.

    The types are those of Chu and Beasley (1997) and Yagiura, Ibaraki and Glover (2004). In C,
    costs and weights are independent. In D and E light pairs are dear, which is much harder.
    Each agent holds 80 % of its mean share of the weight, so with few agents, or few jobs
    an agent, the instance may be infeasible.

    Examples
    --------
    >>> generate("D", 5, 40, seed=1)
    Instance(5 agents, 40 jobs, 200 pairs, sense='min')
    """
    letter = kind.upper() if isinstance(kind, str) else kind
    check_choice("kind", letter, ("C", "D", "E"))
    shape = as_count("agents", agents, 1), as_count("jobs", jobs, 0)
    check_size(shape[0] * max(shape[1], 1))
    random = np.random.default_rng(as_count("seed", seed, 0))
    if letter == "C":
        weights, costs = random.integers(5, 26, shape), random.integers(10, 51, shape)
    elif letter == "D":
        weights = random.integers(1, 101, shape)
        costs = 111 - weights + random.integers(-10, 11, shape)
    else:
        weights = (1 - 10 * np.log(1 - random.random(shape))).astype(np.int64)
        costs = (1000 / weights - 10 * random.random(shape)).astype(np.int64)
    capacities = 4 * weights.sum(axis=1) // (5 * agents)
    if letter == "E":
        capacities = np.maximum(capacities, weights.max(axis=1, initial=0))
    return Instance(costs, weights, capacities, sense="min")
