import math
import os
from unittest.mock import Mock

import attrs
import numpy as np
import pytest
from hypothesis import given, settings

from benchmarks import (
    brute_force,
    cases,
    greedy,
    kept,
    large,
    mip,
    ours,
    pages,
    shapes,
    solutions,
)
from benchmarks.__main__ import SUITES
from benchmarks.awkward import FEATURES
from benchmarks.comparison import GREEDY, Comparison
from benchmarks.copies import listed
from benchmarks.drawing.counting import counting
from benchmarks.drawing.wide import TURNS, wide
from benchmarks.measuring import certified_percent, loss_by_levels, refutes
from benchmarks.peers import by_levels
from benchmarks.problem import Case
from benchmarks.records import Record, Solver
from benchmarks.report import table
from benchmarks.runner import Runner
from benchmarks.sums import SumGoal, SumLimit
from benchmarks.textbook import Textbook
from benchmarks.trials import Trial
from tests import strategies

needs_data = pytest.mark.skipif(
    "GAPKOPT_DATA" not in os.environ,
    reason="GAPKOPT_DATA does not name the folder of public instances",
)
TINY = Case("tiny", "min", np.array([[1, 2], [3, 4]]), np.ones((1, 2, 2), int), np.ones((1, 2)))
ROOMY = attrs.evolve(TINY, upper=np.full((1, 2), 4))


@pytest.mark.parametrize(
    ("change", "agent_of", "rule"),
    [
        ({}, [0, 0], "capacities"),
        ({}, [0, -1], "each job once"),
        ({}, [0, 2], "each job an agent"),
        ({"together": [[0, 1]]}, [0, 1], "together"),
        ({"apart": [[0, 1]]}, [0, 0], "apart"),
        ({"max_agents": 1}, [0, 1], "most agents"),
        ({"candidates": np.array([[0, 0], [0, 1]])}, [1, 0], "candidates"),
        ({"limits": (SumLimit(np.ones(2), most=1),)}, [0, 1], "limits"),
        ({"limits": (SumLimit(-1, least=-1, agent_groups=np.array([7, 7])),)}, [0, 1], "limits"),
    ],
)
def test_the_checker_names_a_broken_rule(change, agent_of, rule):
    with pytest.raises(ValueError, match=rule):
        attrs.evolve(TINY, **change).objective(np.array(agent_of))


def test_the_checker_adds_what_agents_cost():
    costs = {"opening_costs": np.array([10, 20]), "peak_cost": np.array([100])}
    case = attrs.evolve(TINY, overload_costs=np.full((1, 2), 1000), **costs)
    assert case.objective(np.array([0, 0])) == 3 + 10 + 200 + 1000


def test_the_checker_gives_each_level():
    goals = (
        SumGoal("values", minimize="largest", per_job=True, priority=1),
        SumGoal("utilization", minimize="range", per_agent=True, cost=100),
        SumGoal(1, maximize="sum", priority=-1),
    )
    soft = (SumLimit(1, least=1, cost=10, per_agent=True),)
    assert attrs.evolve(ROOMY, goals=goals, limits=soft).levels([0, 0]) == [2, 3 + 50 + 10, -2]


def test_the_checker_lists_no_pairs_of_a_huge_packing():
    case = large.equal_bins(0, 400_000)  # 80 billion pairs
    order = case.weights.ravel().argsort()
    agent_of = np.empty(400_000, dtype=int)
    agent_of[order] = np.concatenate([np.arange(200_000), np.arange(200_000)[::-1]])
    assert case.objective(agent_of) == 200_000


def test_copies_of_a_job_need_distinct_agents():
    case = listed(attrs.evolve(ROOMY, job_copies=np.array([2, 1]), copies_apart=True))
    assert case.objective([0, 1, 0]) == 1 + 3 + 2
    assert case.checked([0, 0, 1]) is None


@pytest.mark.parametrize(
    ("sign", "own", "other", "loss"),
    [
        (1, [101], [100], 1),
        (1, [-99], [-100], 1),
        (-1, [-101], [-100], 1),
        (-1, [101], [100], -1),
        (1, [3], [0], 100),
        (1, [0.1 + 0.2], [0.3], 0),
        (1, [10**12 + 1], [10**12], 1e-10),
        (1, [5, 101], [5, 100], 1),
        (1, [4, 900], [5, 100], -20),
        (1, None, [5], math.inf),
        (1, [5], None, -math.inf),
        (1, None, None, 0),
    ],
)
def test_a_loss_is_that_of_the_first_level_that_differs(sign, own, other, loss):
    assert loss_by_levels(sign, own, other) == loss


def test_a_bound_holds_among_the_plans_that_are_no_worse_above():
    assert refutes(1, [4], None, [5])
    assert refutes(-1, [5], [3], [4])
    assert not any(refutes(1, [5], [6], [bound]) for bound in (5, 4, None, -math.inf))
    assert refutes(1, [2, 7], [2, 9], [2, 8])
    assert not refutes(1, [3, 7], [2, 9], [2, 8])
    assert certified_percent([100], [99]) == certified_percent([3, -100], [3, -101]) == 1


@pytest.mark.parametrize("kind", shapes.STREAMS)
def test_a_shape_is_feasible_and_repeats(kind):
    for seed in range(12):
        one, again = shapes.shape(kind, seed), shapes.shape(kind, seed)
        assert one.name == again.name
        assert one.levels(one.hidden) == again.levels(again.hidden)


@pytest.mark.parametrize(
    "draw",
    [
        *(lambda seed=seed: wide(seed) for seed in range(len(TURNS) + 1)),
        *(lambda seed=seed: counting(seed) for seed in range(6)),
        lambda: large.knapsacks(0, 3, 50),
        lambda: large.sites(0, 30, 600),
        lambda: large.hosts(0, 40, 50),
    ],
)
def test_a_hidden_plan_keeps_the_rules_and_needs_its_room(draw):
    case = listed(draw())
    assert case.checked(case.hidden)
    assert attrs.evolve(case, upper=np.full(case.upper.shape, -1)).checked(case.hidden) is None


def test_the_greedy_rules_do_what_their_names_say():
    sizes = np.array([[[1, 3, 3, 5, 7]]])
    bins = Case("", "min", np.zeros((1, 5)), sizes, np.array([[9, 9, 9, 3]]))
    priced = attrs.evolve(bins, opening_costs=np.array([9, 9, 9, 4]))
    assert greedy.first_fit(priced).tolist() == [0, 1, 3, 1, 0]  # The third bin is downsized.
    assert greedy.best_fit(priced).tolist() == [0, 0, 3, 0, 1]
    machines = attrs.evolve(bins, upper=np.full((1, 2), np.inf), peak_cost=np.ones(1))
    assert greedy.longest_first(machines).tolist() == [1, 1, 0, 1, 0]
    assert greedy.nearest_with_room(attrs.evolve(TINY, values=TINY.values[::-1])).tolist() == [1, 0]


def test_losses_and_false_claims_are_named():
    records = {"ours": Record("optimal", [6], [6]), "HiGHS": Record("optimal", [5])}
    trials = [Trial("tiny", "kind", 1, records)]
    suite = Comparison("", None, [], ["Cases", "gapkopt behind", "Worst loss"])
    assert "| kind | HiGHS | 1 | 1 | 20 % |" in suite.summary(trials, 1)
    assert '**Wrong** on tiny: ours says "optimal" at 6' in suite.summary(trials, 1)
    assert "| tiny | 6 | HiGHS | 5 | 20 % |" in suite.losses(trials)


@pytest.mark.parametrize(
    ("record", "wrong"),
    [
        (Record("infeasible"), True),
        (Record("feasible", [9], [8]), True),
        (Record("feasible", [9], [7.004]), False),
        (Record("optimal", [7.004], [7.004]), False),
    ],
)
def test_what_contradicts_a_listed_value_is_flagged(record, wrong):
    assert any(Trial("", "", 1, {"ours": record}, [7], decimals=2).faults()) == wrong


@given(strategies.planned())
def test_brute_force_and_both_checkers_agree(planned):
    case, plan = planned
    judged, levels = (
        brute_force.judged(case, plan.agent_of[None]),
        listed(case).checked(plan.agent_of),
    )
    assert len(judged.costs) == (levels is not None) == plan.feasible
    for found in (levels, plan._levels) if plan.feasible else ():
        assert (
            np.abs(case.sign * judged.costs - np.array(found, float)) <= 2e-9 * judged.sizes
        ).all()


@given(strategies.cases(FEATURES - {"huge", "heavy", "floats"}))
def test_highs_by_levels_agrees_with_brute_force(case):
    answer = by_levels(mip.highs, Textbook(listed(case)), 10, lambda _: None)
    levels, best = listed(case).checked(answer.agent_of), brute_force.best_levels(case)
    assert (levels is None) == (best is None)
    assert answer.proven or any(goal.measure == "squares" for goal in case.goals)
    if answer.proven and best:
        assert levels == pytest.approx(best, rel=1e-5, abs=1e-5)


@given(strategies.planned(strategies.PLAIN | strategies.SUMS, feasible=True))
@settings(max_examples=20)
def test_a_plan_that_is_drawn_as_feasible_is(planned):
    assert planned[1].feasible


@pytest.mark.parametrize(
    ("status", "agent_of", "bounds", "said"),
    [
        ("optimal", [1, 0], [3, 5], None),
        ("feasible", [0, 1], [3, 5], None),
        ("feasible", [0, 1], [4, 5], "[1, 0] has the levels [3.0, 5.0]"),
        ("feasible", [1, 0], [3, 6], "[1, 0] has the levels [3.0, 5.0]"),
        ("optimal", [0, 1], [3, 5], "its bounds are not"),
        ("feasible", [0, 0], [0, 0], "breaks a rule"),
        ("infeasible", None, [None, None], "is feasible"),
    ],
)
def test_the_agreement_refutes_a_false_claim(status, agent_of, bounds, said):
    worst = SumGoal("values", minimize="largest", per_job=True, priority=1)
    case = attrs.evolve(TINY, goals=(worst,))
    values = case.checked(agent_of) or [None, None]
    levels = [
        Mock(priority=p, value=v, bound=b) for p, v, b in zip((1, 0), values, bounds, strict=True)
    ]
    result = Mock(
        status=status, levels=levels, assignment=agent_of and Mock(agent_of=np.array(agent_of))
    )
    found = strategies.fault(case, result)
    assert found is None if said is None else said in found


@given(strategies.cases())
@settings(max_examples=30)
def test_a_case_as_code_is_the_same_instance(case):
    exec(ours.as_code(case), names := {})
    assert names["instance"] == ours.build(case)


def test_a_peer_is_cached_by_the_numbers_of_a_case(tmp_path):
    running, idle = Runner(tmp_path), Runner(tmp_path, peers=())
    assert idle.record(GREEDY, TINY, 0) is None
    assert running.record(GREEDY, TINY, 0).levels == [5]
    running.close()
    assert idle.record(GREEDY, attrs.evolve(TINY, name="renamed"), 0).levels == [5]
    assert idle.record(GREEDY, ROOMY, 0) is None


def test_another_checkout_runs_beside_ours_and_may_fail(tmp_path):
    (package := tmp_path / "old" / "gapkopt").mkdir(parents=True)
    (package / "__init__.py").write_text("def warmup(): pass")
    runner = Runner(tmp_path, against=package.parent)
    suite = Comparison("tiny", lambda _: [TINY], [Solver()], ["Result"])
    (trial,) = suite.trials(runner)
    runner.close()
    assert trial.records["gapkopt"].levels == [5]
    assert "no attribute 'Instance'" in trial.records["gapkopt in old"].failure


@needs_data
@pytest.mark.parametrize("folder", ["knapsacks", "conflicts", "cloud", "medians", "centres"])
def test_a_related_instance_loads(folder):
    name, row = next(iter(cases.listing(folder).items()))
    assert cases.related(folder, name).shape == (int(row["agents"]), int(row["jobs"]))


@needs_data
def test_the_stored_solutions_beat_the_listed_values():
    costs = solutions.stored()
    assert costs
    assert all(cost < int(cases.listing()[name]["best_known"]) for name, cost in costs.items())


def test_the_pages_show_the_kept_results_and_have_a_place_for_every_suite():
    texts = [page.read_text("utf-8") for page in pages.PAGES]
    assert [pages.filled(text, kept.load()) for text in texts] == texts
    places = [place for text in texts for place in pages.PLACE.findall(text)]
    shown = [
        suite for _, kind, suites, _ in places if kind == "results" for suite in suites.split()
    ]
    assert sorted(shown) == sorted({*SUITES, "plot"} - {"open"})


def test_an_old_row_stays_only_for_a_peer_that_did_not_run():
    header = "Problem", "Solver", "Proven"
    old = {"x": table(header, [["x", "gapkopt, 9 s", 1], ["x", "HiGHS", 2], ["x", "SCIP", 3]])}
    new = {"x": table(header, [["x", "gapkopt", 4], ["x", "HiGHS", "a | b"]])}
    stored = kept.renewed(kept.renewed({}, old, "1.0"), new, "2.0")
    page = pages.filled("top\n<!-- results x y -->stale<!-- end -->\nfoot", stored)
    assert page.splitlines()[5:] == [
        "| x | gapkopt | 4 |",
        "|  | HiGHS | a &#124; b |",
        "|  | SCIP | 3 |",
        *("", "*Release 2.0.*", "", "Not measured: `y`.", "", "<!-- end -->", "foot"),
    ]
