import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.cases import gap_percent, listing, names
from benchmarks.families import FAMILIES, family
from benchmarks.runner import arguments as case_arguments
from gapkopt import Assignment, Instance, InvalidInputError, generate, read, read_all, solve
from tests.support import assignments, cost, named, tiny

HARD = generate("D", 10, 200)


def changed(instance, **changes):
    own = {name: getattr(instance, name) for name in ("values", "weights", "capacities", "sense")}
    return Instance(**own | changes)


@pytest.mark.parametrize(
    ("by_value", "by_weight"), [(1e-6, 1), (1e9, 1e9), (np.pi, np.e), (1, 1e-7)]
)
def test_units_do_not_change_the_quality(by_value, by_weight):
    limits = {"weights": HARD.weights * by_weight, "capacities": HARD.capacities * by_weight}
    result = solve(changed(HARD, values=HARD.values * by_value, **limits), effort=0.2)
    assert result.objective / by_value == pytest.approx(solve(HARD, effort=0.2).objective, 3e-4)


@pytest.mark.parametrize("never", [10**7, 1e9 + 0.5])
@pytest.mark.parametrize("share", [0.05, 0.6])
def test_huge_costs_act_as_forbidden_pairs(never, share):
    banned = np.random.default_rng(0).random(HARD.shape) < share
    banned[np.arange(200) % 10, np.arange(200)] = False
    result = solve(changed(HARD, values=np.where(banned, never, HARD.values)), effort=0.2)
    assert result.objective == pytest.approx(
        solve(changed(HARD, allowed=~banned), effort=0.2).objective, 1e-3
    )


def test_a_huge_penalty_that_must_be_paid_is_paid_as_seldom_as_can_be():
    instance = changed(HARD, capacities=HARD.capacities // 6, unassigned=10**7)
    assert solve(instance, effort=0.3).gap < 0.1


@pytest.mark.parametrize("name", FAMILIES)
def test_each_family_ends_close_to_its_bound(name):
    case = family(name, seed=1)[0]
    result = solve(Instance(**case_arguments(case)), effort=0.2)
    assert case.objective(result.assignment.agent_of) == pytest.approx(result.objective)
    assert result.gap < 0.01


def test_many_jobs_an_agent():
    assert solve(generate("D", 20, 20_000), gap_limit=1e-4).gap <= 1e-4


def test_gap_limit_stops_early():
    result = solve(HARD, method="exact", gap_limit=0.01)
    assert (result.status, result.reason) == ("feasible", "The gap limit was reached.")
    assert 0 < result.gap <= 0.01


def test_exact_goes_on_to_a_proof():
    assert solve(generate("D", 5, 80), method="exact", effort=1e-6).status == "optimal"


def test_history_only_improves():
    result = solve(HARD, effort=0.1)
    objectives = [p.objective for p in result.history if p.objective is not None]
    bounds = [p.bound for p in result.history if p.bound is not None]
    assert objectives == sorted(objectives, reverse=True)
    assert bounds == sorted(bounds)
    assert (objectives[-1], bounds[-1]) == (result.objective, result.bound)


@given(assignments(), st.sampled_from(["auto", "kopt"]), st.sampled_from([0, None]))
def test_a_feasible_start_is_never_returned_worse(start, method, time_limit):
    result = solve(start.instance, initial=start, method=method, time_limit=time_limit)
    if start.feasible:
        assert cost(start.instance, result.objective) <= cost(start.instance, start.objective)


def test_an_infeasible_start_is_the_starting_point():
    old = solve(HARD, effort=0.2).assignment
    instance = changed(HARD, capacities=HARD.capacities - 30 * (np.arange(10) == 0))
    assert not Assignment(instance, old.agent_of).feasible
    warm, cold = (solve(instance, initial=start, gap_limit=0.01) for start in (old, None))
    moves = [(result.assignment.agent_of != old.agent_of).sum() for result in (warm, cold)]
    assert moves[0] < moves[1] / 2


def test_a_start_of_another_instance_is_matched_by_label():
    old = Assignment(named(agents=["south", "north"], jobs=["y", "x", "z"]), [0, 1, 1])
    assert solve(named(), initial=old, time_limit=0).assignment.to_dict() == old.to_dict()


@pytest.mark.parametrize(
    "options",
    [
        {"method": "fast"},
        {"time_limit": -1},
        {"time_limit": "1"},
        {"gap_limit": float("nan")},
        {"effort": 0},
        {"seed": 1.5},
        {"threads": 0},
        {"initial": [0]},
        {"callback": 3},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(InvalidInputError, match=next(iter(options))):
        solve(tiny(), **options)


def test_the_small_set_is_proven(data):
    for name in names("small"):
        row = listing()[name]
        result = solve(read_all(data / row["file"], sense="max")[int(row["index"])])
        assert (result.status, result.objective) == ("optimal", int(row["best_known"]))


@pytest.mark.parametrize("name", ["a20200", "b20200", "c10400", "d20200", "e20200", "d801600"])
def test_public_instances(data, name):
    result = solve(read(data / "ae" / name, sense="min"), effort=0.3)
    assert gap_percent(name, result.objective) < 0.1
    assert result.bound <= int(listing()[name]["best_known"])


def test_published_examples(data):
    files = sorted(data.parent.glob("examples/*.json"))
    if not files:
        pytest.skip("there is no folder of examples beside GAPKOPT_DATA")
    for file in files:
        example = json.loads(file.read_text())
        arrays = (example[key] for key in ("values", "weights", "capacities"))
        unassigned = None if example["all_jobs_required"] else 0
        result = solve(Instance(*arrays, sense=example["sense"], unassigned=unassigned))
        assert (result.status, result.objective) == ("optimal", example["published_optimum"])
