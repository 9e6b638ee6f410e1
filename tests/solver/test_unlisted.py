"""Instances that are solved by kinds: small ones that are made to be, and huge ones."""

import numpy as np
import pytest

from benchmarks.awkward import COSTS, FEATURES, NUMBERS, mixed_case
from gapkopt import Goal, Instance, Limit, SolveInterrupted, generate, replicate, solve
from gapkopt.model.kinds import Kinds
from gapkopt.rules import packing
from gapkopt.solver import listing, unlisted
from tests.strategies import build, fault

PACKINGS = NUMBERS | COSTS | {"resources", "unassigned", "job_copies", "agent_copies", "apart"}


@pytest.fixture
def by_kinds(monkeypatch):
    """Send every instance this way, and keep it from the engine."""
    for name in ("MANY_PAIRS", "MOST_PAIRS", "MOST_SEARCHED", "MOST_LISTED"):
        monkeypatch.setattr(unlisted, name, -1)
    for name in ("MOST_SEARCHED", "MOST_LISTED"):
        monkeypatch.setattr(listing, name, -1)
    monkeypatch.setattr(packing, "SAVING", 1e-9)
    return monkeypatch


@pytest.fixture
def never_listed(monkeypatch):
    monkeypatch.setattr(Kinds, "listed", property(lambda kinds: _plain_pairs(kinds)))


def _plain_pairs(kinds):
    assert kinds.is_plain, "all pairs were listed"
    return kinds.pairs


def check(seed, features):
    case = mixed_case(5 * seed + seed % 4, features)
    assert fault(case, solve(build(case), effort=0.02, seed=seed)) is None


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("features", [PACKINGS, FEATURES], ids=["packings", "all"])
def test_no_claim_is_false(by_kinds, seed, features):
    check(seed, features)


@pytest.mark.parametrize("seed", range(40, 55))
def test_no_claim_is_false_once_the_engine_has_taken_over(by_kinds, seed):
    by_kinds.setattr(unlisted, "MANY_PAIRS", 10**6)
    check(seed, FEATURES)


def test_overloads_that_cost_more_than_all_else_are_no_proof_of_anything(by_kinds):
    result = solve(Instance(0, [4, 2, 8, 4], [3, 0], sense="min", overload_costs=2), effort=0.02)
    assert (result.objective, result.bound) == (30, 30)


def cut_list(scale=1, **more):
    pieces = Instance(0, [2500, 1900, 1200, 700], [6000, 4100], sense="min", opening_costs=[60, 44])
    cut = replicate(
        pieces, scale * np.array([701, 1303, 450, 999]), agents=scale * 1500, apart=False
    )
    return cut.replace(**more)


def hosts(n=6000, m=2000, **more):
    random = np.random.default_rng(0)
    room = random.choice([200, 300, 400], (2, m))
    return Instance(0, random.integers(10, 100, (2, 1, n)), room, sense="min", **more)


def test_a_cut_list_of_a_billion_pairs_is_all_but_proven(never_listed):
    assert solve(cut_list(10), gap_limit=2e-4).gap <= 2e-4


@pytest.mark.parametrize("is_listed", [False, True])
def test_many_copies_of_few_jobs_take_little_work(never_listed, is_listed):
    few = generate("D", 10, 40)
    units = replicate(few.replace(capacities=500 * few.capacities), 500, apart=False)
    if is_listed:
        shuffled = np.random.default_rng(0).permutation(20_000) % 40
        units = Instance(
            few.values[:, shuffled], few.weights[:, shuffled], units.capacities, sense="min"
        )
    assert solve(units, effort=0.3, gap_limit=1e-3).gap <= 1e-3


@pytest.mark.parametrize("seed", range(55, 75))
def test_no_claim_is_false_without_a_packing(by_kinds, seed):
    by_kinds.setattr(packing, "lower_packing", lambda _: None)
    by_kinds.setattr(listing, "is_huge", lambda _: True)
    check(seed, FEATURES)


def test_twins_are_found_in_full_matrices():
    weights = np.tile(np.random.default_rng(0).integers(20, 60, 300), (150, 1))
    instance = Instance(np.zeros((150, 300)), weights, 100, sense="min", opening_costs=1)
    assert packing.lower_packing(instance).packing.weight.shape == (1, 40, 1)
    weights[7, 200] += 1
    assert len(packing.lower_packing(instance.replace(weights=weights)).packing.weight) == 2


def test_results_repeat_on_any_number_of_threads(never_listed):
    instance = hosts(1500, 700, opening_costs=np.arange(700) % 7 + 10)
    one, three = (solve(instance, effort=0.15, threads=threads) for threads in (1, 3))
    assert one.assignment == three.assignment
    assert one.bound == three.bound


SERVICES = {"agent_groups": np.arange(2000) // 100, "job_groups": np.arange(6000) // 3}
RULES = {
    "racks": {"opening_costs": 1, "limits": [Limit(1, most=1, **SERVICES)]},
    "quorums": {"opening_costs": 1, "min_jobs": 3},
    "optional": {"opening_costs": 9, "unassigned": np.arange(6000) % 5, "max_agents": 300},
    "even": {"goals": [Goal("utilization", resource=0, minimize="range", per_agent=True)]},
    "levels": {"unassigned": 0, "opening_costs": 1, "goals": [Goal(1, maximize="sum", priority=1)]},
    "worst": {"goals": [Goal("weights", resource=0, minimize="largest", per_job=True, priority=1)]},
}


@pytest.mark.parametrize("name", RULES)
def test_huge_instances_with_rules_get_an_answer(never_listed, name):
    assert solve(hosts(**RULES[name]), effort=0.02).assignment.feasible


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"max_agents": 100}, "more room than the agents that max_agents"),
        ({"capacities": 2000}, "fits no"),
    ],
)
def test_a_huge_instance_that_cannot_fit_gets_a_reason(never_listed, change, words):
    result = solve(cut_list(**change))
    assert result.status == "infeasible"
    assert words in result.reason


def test_ctrl_c_returns_the_best_plan_so_far(never_listed):
    def press(progress):
        if progress.objective is not None:
            raise KeyboardInterrupt

    with pytest.raises(SolveInterrupted) as caught:
        solve(hosts(opening_costs=1), time_limit=60, callback=press)
    assert caught.value.result.assignment.feasible
