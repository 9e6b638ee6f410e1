"""Rules between jobs, and limits on sums."""

from collections.abc import Callable

import numpy as np

from benchmarks.drawing.draft import Draft, log_uniform
from benchmarks.sums import Array, SumLimit


def add_limit(draft: Draft, limit: SumLimit) -> None:
    """Add a limit to the case."""
    draft.change(limits=(*draft.case.limits, limit))


def spread_groups(place_of: Array, jobs: Array, size: int) -> list[list[int]]:
    """Put each job in the first unfinished group that lacks its place."""
    groups: list[list[int]] = []
    unfinished: list[list[int]] = []
    places = place_of.tolist()
    for job in jobs.tolist():
        fitting = (g for g in unfinished if all(places[other] != places[job] for other in g))
        if not (group := next(fitting, [])):
            groups.append(group)
            unfinished.append(group)
        group.append(job)
        if len(group) == size:
            unfinished.remove(group)
    return [group for group in groups if len(group) > 1]


def copies(draft: Draft) -> None:
    """Make groups of two or three jobs alike, and keep them apart. This changes the loads."""
    jobs = draft.random.permutation(len(draft.hidden))
    groups = spread_groups(draft.hidden, jobs, int(draft.random.integers(2, 4)))
    original = np.arange(len(jobs))
    for group in groups:
        original[group] = group[0]
    case = draft.case
    draft.change(values=case.values[:, original], weights=case.weights[..., original], apart=groups)


def _together(draft: Draft) -> None:
    """Tie a share of the jobs in groups of two to four."""
    random, groups = draft.random, []
    share = random.uniform(0.1, 0.6)
    for agent in random.permutation(np.unique(draft.hidden)):
        jobs = random.permutation(np.flatnonzero(draft.hidden == agent))
        parts = np.split(jobs, random.integers(2, 5, len(jobs)).cumsum())
        groups += [part.tolist() for part in parts if len(part) > 1 and draft.chance(share)]
    draft.change(together=groups)


def _apart_pairs(draft: Draft) -> None:
    """Give each job 0.5 to 10 conflicts on average."""
    n = len(draft.hidden)
    count = round(n * log_uniform(draft.random, 0.5, 10) / 2)
    pairs = np.unique(np.sort(draft.random.integers(0, n, (count, 2))), axis=0)
    split = draft.hidden[pairs[:, 0]] != draft.hidden[pairs[:, 1]]
    draft.change(apart=[*draft.case.apart, *pairs[split].tolist()])


def _apart_groups(draft: Draft) -> None:
    """Keep groups of three to six apart; half the time their jobs want the same agent."""
    case, random, n = draft.case, draft.random, len(draft.hidden)
    jobs = random.permutation(n)[: round(n * random.uniform(0.3, 1))]
    if draft.chance(0.5):
        favourite = (case.sign * case.values).argmin(axis=0)
        jobs = jobs[np.argsort(favourite[jobs], kind="stable")]
    draft.change(
        apart=[*case.apart, *spread_groups(draft.hidden, jobs, int(random.integers(3, 7)))]
    )


def _seniors(draft: Draft) -> None:
    """Ask for one of a scarce kind of job at each agent."""
    m, n = draft.case.values.shape
    senior = draft.random.random(n) < draft.random.uniform(0, 0.5) * m / n
    jobs = draft.random.permutation(n)
    _, first = np.unique(draft.hidden[jobs], return_index=True)
    senior[jobs[first]] = True
    least = np.minimum(draft.floors(draft.sums(senior)), 1)
    add_limit(draft, SumLimit(senior.astype(np.int64), least=least, per_agent=True))


def _mix(draft: Draft) -> None:
    """Limit how many jobs of each of two to four kinds an agent has."""
    kinds = int(draft.random.integers(2, 5))
    kind_of = draft.random.integers(0, kinds, len(draft.hidden))
    for kind in range(kinds):
        member = (kind_of == kind).astype(np.int64)
        counts = draft.sums(member)
        most = np.maximum(counts, np.ceil(counts.mean()).astype(np.int64))
        add_limit(draft, SumLimit(member, most=most, per_agent=True))


def _budget(draft: Draft) -> None:
    """Limit a second cost, which tends to be high where the first is low."""
    costs = draft.case.sign * draft.case.values
    appeal = (costs.max() - costs) / (np.ptp(costs) or 1)
    weights = np.rint(50 * appeal + draft.random.uniform(1, 50, costs.shape)).astype(np.int64)
    most = int(draft.sums(weights).sum() * draft.random.uniform(1, 1.1))
    add_limit(draft, SumLimit(weights, most=most))


def moves(draft: Draft, share: float) -> Array:
    """Mark the pairs that change a plan, a share of which has drifted from the hidden one."""
    random, (m, n) = draft.random, draft.case.shape
    drifted = random.random(n) < share
    today = np.where(drifted, random.integers(0, m, n), draft.hidden)
    return np.asarray(today != np.arange(m)[:, None], dtype=np.int64)


def _few_moves(draft: Draft) -> None:
    moved = moves(draft, log_uniform(draft.random, 0.02, 0.3))
    most = int(draft.sums(moved).sum() * draft.random.uniform(1, 2)) + 1
    add_limit(draft, SumLimit(moved, most=most))


def _quota(draft: Draft) -> None:
    """Ask that a third of the agents get nearly their hidden share of the weight."""
    weights = draft.case.weights[0]
    favoured = weights * (draft.random.permutation(len(weights)) % 3 == 0)[:, None]
    least = int(draft.sums(favoured).sum() * draft.random.uniform(0.95, 1))
    add_limit(draft, SumLimit(favoured, least=least))


GROUPS: dict[str, Callable[[Draft], None]] = {
    "together": _together,
    "apart pairs": _apart_pairs,
    "apart groups": _apart_groups,
}
LIMITS: dict[str, Callable[[Draft], None]] = {
    "seniors": _seniors,
    "mix": _mix,
    "budget": _budget,
    "few moves": _few_moves,
    "quota": _quota,
}
