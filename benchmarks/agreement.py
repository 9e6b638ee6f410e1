"""Check statuses, objectives and bounds on small, awkward instances.

The reference is brute force where that is quick, and otherwise HiGHS. HiGHS works to tolerances,
so its answer counts only once the checker has passed it. Any such answer refutes a claim of
"infeasible", and any better one refutes a bound.

`python -m benchmarks.agreement 0 2000` names the seeds in that range on which gapkopt is wrong.
"""

import argparse
from collections import Counter
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

import gapkopt
from benchmarks import brute_force, mip
from benchmarks.awkward import mixed_case, random_case
from benchmarks.peers import by_levels
from benchmarks.problem import Case
from benchmarks.runner import Figures, arguments
from benchmarks.sums import Array
from benchmarks.textbook import Textbook

SECONDS = 20
"""Far more than any of these instances needs."""


def by_highs(case: Case) -> float | None:
    """Return the objective of HiGHS's answer, if it has one that passes the checker."""
    heaviest = case.weights.max(axis=(1, 2))
    unit = np.where(heaviest > 0, heaviest, 1)[:, None]
    scaled = attrs.evolve(
        case,
        weights=case.weights / unit[..., None],
        upper=case.upper / unit,
        lower=None if case.lower is None else case.lower / unit,
        overload_costs=None if case.overload_costs is None else case.overload_costs * unit,
        peak_cost=None if case.peak_cost is None else case.peak_cost * unit[:, 0],
    )
    found = case.checked(by_levels(mip.highs, Textbook(scaled), SECONDS, lambda _: None).agent_of)
    return None if found is None else found[0]


def _tolerance(case: Case, agent_of: Array) -> float:
    """Return what rounding may do to an answer's objective: nothing, on whole numbers."""
    parts = [case.values, case.unassigned, case.opening_costs, case.overload_costs, case.peak_cost]
    if case.overload_costs is not None or case.peak_cost is not None:
        parts += [case.weights, case.upper]
    if all(part is None or (part == np.floor(part)).all() for part in parts):
        return 0
    placed = agent_of >= 0
    size = abs(case.objective(agent_of)) + np.abs(case.values[agent_of[placed], placed]).sum()
    if case.unassigned is not None:
        size += np.abs(case.unassigned[~placed]).sum()
    return float(2e-9 * size)


def _fault(case: Case, result: gapkopt.Result, reference: float | None) -> str | None:
    """Return which of a result's claims is false, if any is."""
    tolerance = 0.0 if reference is None else 2e-9 * abs(reference)
    if result.assignment is not None:
        objective = case.objective(result.assignment.agent_of)
        tolerance = _tolerance(case, result.assignment.agent_of)
        if result.objective is None or abs(result.objective - objective) > tolerance:
            return f"its answer is worth {objective}"
        if result.status == "optimal" and (
            result.bound is None or abs(result.bound - objective) > tolerance
        ):
            return "the bound is not the objective"
        if reference is None or case.sign * (objective - reference) < 0:
            reference = objective
    if (result.assignment is None) != (result.status in ("infeasible", "unknown")):
        return "the status does not suit the assignment"
    if reference is None:
        return None
    passed = result.bound is not None and case.sign * (result.bound - reference) > tolerance
    return f"an answer is worth {reference}" if passed or result.status == "infeasible" else None


def verdict(case: Case) -> str:
    """Return "wrong: ..." if gapkopt is refuted, and otherwise how it and the reference compare.

    The default call may stop short, but must claim nothing false. The exact one must finish.
    """
    enumerated = brute_force.is_quick(case)
    reference = brute_force.optimum(case) if enumerated else by_highs(case)
    calls: tuple[dict[str, Any], ...] = {}, {"method": "exact", "time_limit": SECONDS}
    for options in calls:
        try:
            result = gapkopt.solve(gapkopt.Instance(**arguments(case)), **options)
            fault = _fault(case, result, reference)
        except Exception as error:  # One seed's failure must not hide those of the others.
            return f"wrong: {case.name} with {options} raises {error!r}"
        if fault:
            return f"wrong: {case.name} with {options} gives {result!r}, but {fault}"
    if result.status == "infeasible":
        return "both infeasible"
    if result.assignment is None or result.status != "optimal":
        return f"wrong: {case.name} ends as {result!r}"
    agent_of = result.assignment.agent_of
    lead = np.inf if reference is None else case.sign * (reference - case.objective(agent_of))
    if lead <= _tolerance(case, agent_of):
        return "same optimum"
    return f"wrong: {case.name} beats brute force" if enumerated else "gapkopt better"


def compare(count: int) -> Figures:
    """Count the verdicts on the first `count` cases that have no agents' costs and no rules."""
    return dict(Counter(verdict(random_case(seed)) for seed in range(count)))


def compare_mixed(count: int) -> Figures:
    """Count the verdicts on the first `count` cases that mix all features."""
    return dict(Counter(verdict(mixed_case(seed)) for seed in range(count)))


def failures(seeds: Iterable[int]) -> dict[int, str]:
    """Return what is wrong, for each seed of `mixed_case` on which gapkopt is refuted."""
    verdicts = {seed: verdict(mixed_case(seed)) for seed in seeds}
    return {seed: said for seed, said in verdicts.items() if said.startswith("wrong")}


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.agreement", description=__doc__)
    parser.add_argument("start", type=int, help="the first seed")
    parser.add_argument("stop", type=int, help="the seed after the last")
    args = parser.parse_args()
    wrong = failures(range(args.start, args.stop))
    print(*wrong.values(), f"Failing seeds: {list(wrong) or 'none'}", sep="\n")
    raise SystemExit(bool(wrong))


if __name__ == "__main__":
    main()
