"""Students who rank projects and all weigh 1, under one or two rules."""

from collections.abc import Callable

import attrs
import numpy as np

from benchmarks.drawing import rules
from benchmarks.drawing.draft import Draft, log_uniform
from benchmarks.flows import counted, ranked
from benchmarks.problem import Case, added
from benchmarks.sums import SumLimit


def _quorums(draft: Draft) -> None:
    counts, most = draft.sums(1), int(draft.case.upper.max())
    fewest = min(int(counts[counts > 0].min()), round(most * draft.random.uniform(0.5, 0.8)))
    draft.change(job_limits=(fewest, most), opening_costs=np.zeros(len(counts), dtype=np.int64))


def _quotas(draft: Draft) -> None:
    """Let each supervisor of about three projects fill only a part of their places."""
    m, upper = draft.case.shape[0], draft.case.upper[0]
    supervisor = draft.random.permutation(m) % (count := max(m // 3, 2))
    places = added(supervisor, upper, count) * draft.random.uniform(0.6, 0.9)
    most = np.maximum(added(supervisor, draft.sums(1), count), places.astype(np.int64))
    rules.add_limit(draft, SumLimit(1, most=most, agent_groups=supervisor))


RULES: dict[str, Callable[[Draft], None]] = {
    "quorums": _quorums,
    "quotas": _quotas,
    "pairs": rules.GROUPS["together"],
    "mixes": rules.LIMITS["mix"],
    "conflicts": rules.GROUPS["apart pairs"],
}


def counting(seed: int) -> Case:
    """Draw 60 to 500 students, and projects for 3 to 25 of them."""
    random = np.random.default_rng([5, seed])
    n, each = round(log_uniform(random, 60, 500)), log_uniform(random, 3, 20)
    drawn = sorted(random.permutation(list(RULES))[: random.integers(1, 3)].tolist())
    used = int(np.ceil(n / each))
    m = round(used * random.uniform(1.2, 1.8)) if "quorums" in drawn else used
    most = int(np.ceil(n / used * random.uniform(1, 1.3)))
    values = ranked(
        random, m, n, choices=int(random.integers(3, 7)), spread=random.uniform(0.3, 1.2)
    )
    hidden = random.permutation(m)[random.permutation(n) % used]
    draft = Draft(random, counted("min", values, 0, most), hidden)
    for rule in drawn:
        RULES[rule](draft)
    name = f"counting {seed}: {m}x{n}, {', '.join(drawn)}"
    return attrs.evolve(draft.case, name=name, hidden=hidden)


def quorums(seed: int) -> Case:
    """Draw 400 students who rank five of 80 projects, which take five to eight, or none."""
    random = np.random.default_rng([6, seed])
    case = counted("min", ranked(random, 80, 400, spread=random.uniform(0.8, 2)), 5, 8)
    return attrs.evolve(case, name=f"quorums {seed}", opening_costs=np.zeros(80, dtype=np.int64))
