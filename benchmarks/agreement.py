"""Check the status, and each level's value and bound, on small cases that mix all features.

The reference is every plan where that is quick, and otherwise HiGHS's answer, which refutes what
it beats. A case on which gapkopt is wrong is pared down, and printed as code.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from benchmarks import brute_force, mip, ours
from benchmarks.awkward import RULES, mixed_case, random_case
from benchmarks.brute_force import Plans
from benchmarks.copies import listed
from benchmarks.peers import by_levels
from benchmarks.problem import Case
from benchmarks.textbook import Textbook

UNPROVEN = "unproven for want of digits"

SECONDS = 20
"""Far more than any of these instances needs."""

CALLS: tuple[Mapping[str, Any], ...] = {}, {"method": "kopt"}, {"method": "exact"}
"""Each must claim nothing false. Where brute force is quick, the exact one must finish, unless
floats lack the digits."""

TOLERANCE = 2e-9
"""With floats, a level may be off by this share of its terms."""


def reference(case: Case) -> Plans:
    """Return the feasible plans that are known without gapkopt."""
    if brute_force.is_quick(case):
        return brute_force.feasible(case)
    found = by_levels(mip.highs, Textbook(listed(case)), SECONDS / 4, lambda _: None).agent_of
    return brute_force.judged(case, np.array([] if found is None else [found]))


def _false_bound(case: Case, plans: Plans, own: Plans | None, bounds: list[Any]) -> str | None:
    for level, bound in enumerate(bounds if own else bounds[:1]):
        if bound is None:
            continue
        rivals = plans if own is None else plans.among(plans.no_worse_above(own.costs[0], level))
        sizes = np.maximum(rivals.sizes[:, level], 0 if own is None else own.sizes[0, level])
        if (beats := rivals.costs[:, level] < case.sign * bound - TOLERANCE * sizes).any():
            best = (better := rivals.among(beats)).best()
            levels = (case.sign * better.costs[best] + 0.0).tolist()
            return f"{better.agent_of[best].tolist()} has the levels {levels}"
    return None


def fault(case: Case, result: Any, plans: Plans | None = None) -> str | None:
    """Return which claim of a `Result` is false, if any is, given the case's feasible plans."""
    plans = reference(case) if plans is None else plans
    if (result.assignment is None) != (result.status in ("infeasible", "unknown")):
        return "the status does not suit the assignment"
    if result.status == "infeasible":
        return f"{plans.agent_of[0].tolist()} is feasible" if len(plans.costs) else None
    values, bounds = ours.claims(case, result)
    if result.assignment is None:
        return _false_bound(case, plans, None, bounds)
    own = brute_force.judged(case, result.assignment.agent_of[None])
    if not len(own.costs):
        return f"its answer {result.assignment.agent_of.tolist()} breaks a rule"
    levels, leeway = case.sign * own.costs[0] + 0.0, TOLERANCE * own.sizes[0]
    claimed = {"values": values} | ({"bounds": bounds} if result.status == "optimal" else {})
    for name, numbers in claimed.items():
        if not (np.abs(np.array(numbers, dtype=float) - levels) <= leeway).all():
            return f"its {name} are not the levels of its answer, {levels.tolist()}"
    return _false_bound(case, plans, own, bounds) or _false_bound(case, own, own, bounds)


def lacks_digits(result: Any) -> bool:
    """Say whether a call ended without a proof because its sums are too large to tell."""
    return "sums of values this large" in result.reason


def verdict(case: Case, calls: Iterable[Mapping[str, Any]] = CALLS) -> str:
    """Return "wrong: ..." if gapkopt is refuted, and otherwise how its last call compares."""
    plans = reference(case)
    for options in calls:
        limit = {"time_limit": SECONDS} if options.get("method") == "exact" else {}
        try:
            result = ours.library().solve(ours.build(case), **{**limit, **options})
        except Exception as error:  # One seed's failure must not hide those of the others.
            return f"wrong: {case.name} with {options} raises {error!r}"
        found = fault(case, result, plans)
        has_ended = result.status in ("optimal", "infeasible") or lacks_digits(result)
        if found or (limit and not has_ended and brute_force.is_quick(case)):
            values, bounds = ours.claims(case, result)
            claim = f"{result.status}, at {values} with the bounds {bounds}"
            return f"wrong: {case.name} with {options} is {claim}, but {found or 'must finish'}"
    if result.assignment is None:
        return "no answer" if len(plans.costs) else "both infeasible"
    own = brute_force.judged(case, result.assignment.agent_of[None])
    ties = np.abs(plans.costs - own.costs) <= TOLERANCE * own.sizes
    if limit and result.status == "feasible":
        return UNPROVEN if lacks_digits(result) else "unproven in time"
    return "same optimum" if ties.all(axis=1).any() else "gapkopt better"


def _simpler(case: Case) -> Iterator[Case]:
    """Yield the case without each of its optional parts in turn."""
    for field in attrs.fields(Case):
        value = getattr(case, field.name)
        if field.default is None and value is not None:
            yield attrs.evolve(case, **{field.name: None})  # type: ignore[arg-type]
        for k in range(len(value) if field.default == () else 0):
            yield attrs.evolve(case, **{field.name: (*value[:k], *value[k + 1 :])})  # type: ignore[arg-type]


def pared(case: Case, is_wrong: Callable[[Case], bool]) -> Case:
    """Drop parts of a case for as long as it stays wrong."""
    while simpler := next(filter(is_wrong, _simpler(case)), None):
        case = simpler
    return case


def compare(count: int) -> dict[str, int]:
    """Count the verdicts on the first plain cases."""
    return Counter(verdict(random_case(seed)) for seed in range(count))


def failures(seeds: Iterable[int], features: Collection[str] = RULES) -> dict[int, str]:
    """Return what is wrong, for each seed of `mixed_case` on which gapkopt is refuted."""
    verdicts = {seed: verdict(mixed_case(seed, features)) for seed in seeds}
    return {seed: said for seed, said in verdicts.items() if said.startswith("wrong")}
