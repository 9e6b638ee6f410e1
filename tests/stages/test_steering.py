"""`movable`, `effort`, `time_limit` and `seed`; goals; and long calls that must stay in hand."""

import signal
import threading
import time
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from gapkopt import (
    Assignment,
    Goal,
    Instance,
    InvalidInputError,
    Limit,
    assign,
    generate,
    improve,
    reduce,
    repair,
    replicate,
    solve,
)
from gapkopt.methods.exchange import unload
from gapkopt.model import checker
from gapkopt.rules import draft
from gapkopt.solver import monitor
from gapkopt.stages import improving, mending, priced_rules, run
from gapkopt.stages.movable import as_movable

JOBS = "a", "b", "c", "d"


def costly_plan(jobs=JOBS):
    instance = Instance([[0] * 4, [1] * 4], 1, 4, sense="min", jobs=jobs)
    return Assignment(instance, [1] * 4)


@pytest.mark.parametrize(
    "movable",
    [
        ["d", "b", "b"],
        {"b", "d"},
        np.array(["b", "d"]),
        np.array([1, 3]),
        [False, True, False, True],
        np.arange(4) % 2 == 1,
        list(np.arange(4) % 2 == 1),
        {"d": True, "a": False, "b": np.True_},
        {"b": 0, "d": 0}.keys(),
        pd.Index(["b", "d"]),
        pd.Series(["b", "d"], index=[7, 9]),
        pd.Series({"d": True, "c": False, "b": True, "a": False}),
        pd.Series([False, True, False, True], dtype="boolean"),
    ],
)
def test_movable_takes_labels_masks_and_mappings(movable):
    assert improve(costly_plan(), movable=movable).agent_of.tolist() == [1, 0, 1, 0]


def test_movable_goes_by_label_where_labels_are_numbers():
    assert as_movable([3, 1], (4, 3, 2, 1)).tolist() == [False, True, False, True]
    assert as_movable((job for job in [("x", 1)]), (("x", 0), ("x", 1))).tolist() == [False, True]
    plan = costly_plan()
    assert improve(plan, movable=[]) is plan
    with pytest.raises(InvalidInputError, match="names the job 0, which is unknown"):
        as_movable([0], (4, 3, 2, 1))


@pytest.mark.parametrize("stage", [repair, improve])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"movable": ["e"]}, "movable names the job 'e', which is unknown"),
        ({"movable": [-1]}, "movable names the job -1"),
        ({"movable": [["a"]]}, r"movable names the job \['a'\]"),
        ({"movable": "a"}, "give a list of jobs"),
        ({"movable": True}, "give a list of jobs"),
        ({"movable": np.ones((2, 4), bool)}, "give a list of jobs"),
        ({"movable": [True]}, "1 booleans for 4 jobs"),
        ({"movable": [True, None, True, True]}, "holds None"),
        ({"movable": [0, 1, 1, 0]}, "give booleans"),
        ({"movable": {"a": "x"}}, "holds 'x'"),
        ({"movable": pd.Series([True, pd.NA], dtype="boolean")}, "holds <NA>"),
        ({"effort": 0}, "effort"),
        ({"time_limit": -1}, "time_limit"),
        ({"seed": 0.5}, "seed"),
    ],
)
def test_a_bad_option_is_named(stage, options, message):
    with pytest.raises(InvalidInputError, match=message):
        stage(costly_plan(), **options)


def test_a_few_jobs_move_in_an_instance_too_large_to_list():
    sizes = Instance(0, [2, 3], [5], sense="min", opening_costs=1)
    instance = replicate(sizes, 10_000, apart=False, agents=20_000)
    spread = Assignment(instance, np.arange(20_000))
    movable = np.arange(20_000) % 10_000 < 2
    assert improve(spread, movable=movable, k=1).objective <= spread.objective - 2
    heaped = Assignment(instance, np.where(movable, 0, spread.agent_of))
    assert repair(heaped, movable=movable).feasible


def test_only_the_movable_jobs_reach_the_engine(monkeypatch):
    seen = []
    monkeypatch.setattr(run, "run_engine", lambda shared, _: seen.append(shared))
    plan = repair(assign(generate("C", 10, 400)))
    for effort in (1, 3):
        improve(plan, rule="search", movable=range(20), effort=effort, seed=7)
    assert [(x.form.jobs, x.budget.seed) for x in seen] == [(20, 7)] * 2
    assert seen[1].budget.limit == pytest.approx(3 * seen[0].budget.limit)
    assert seen[0].budget.limit < 2e8


def test_repair_mends_what_it_can_beside_jobs_that_may_not_move():
    instance = Instance(0, 1, [1, 1, 9], sense="min", allowed=np.ones((3, 5), bool))
    mended = repair(Assignment(instance, [0, 0, 0, 1, 1]), movable=[2, 4])
    assert mended.agent_of.tolist() == [0, 0, 2, 1, 2]
    joined = Assignment(instance.replace(together=[[0, 1, 2]]), [2, 0, 0, 1, 2])
    assert repair(joined, movable=[1, 2]).agent_of.tolist() == [2, 2, 2, 1, 2]


@pytest.mark.parametrize("rules", [("weight", "value"), ("weight", "ratio"), ("price", "belief")])
def test_reduce_and_assign_heed_a_goal_that_is_a_sum(rules):
    def first(goal, **more):
        instance = Instance([[1, 1], [5, 5]], 2, 4, sense="min", goals=[goal], **more)
        return assign(reduce(instance, rule=rules[0]), rule=rules[1]).agent_of.tolist()

    at_first_agent = np.array([[1, 0], [0, 0]])
    assert first(Goal(at_first_agent, minimize="sum", cost=9)) == [1, 0]
    assert first(Goal(at_first_agent, minimize="sum", priority=1)) == [1, 0]
    assert first(Goal(at_first_agent, minimize="sum", priority=-1)) == [0, 0]
    assert first(Goal(1, maximize="sum", priority=1), unassigned=0) == [0, 0]


@pytest.mark.parametrize("rule", ["exchange", "search"])
def test_improve_gains_at_every_level(rule):
    plain = generate("C", 6, 60, seed=2)
    start = Assignment(plain, np.arange(60) % 6)
    goals = [
        Goal("values", minimize="largest", per_job=True, priority=1),
        Goal(start.moves(), minimize="sum", priority=-1),
    ]
    racks = Limit(1, most=25, cost=3, agent_groups=np.arange(6) // 2)
    instance = plain.replace(capacities=2 * plain.capacities, goals=goals, limits=[racks])
    plan = improve(Assignment(instance, start.agent_of), rule=rule)
    assert plan._levels == solve(instance).assignment._levels


def test_repair_of_many_jobs_ranks_its_moves_seldom(monkeypatch):
    periods, kernel = [], unload._unload
    monkeypatch.setattr(unload, "_unload", lambda *x: (periods.append(x[3]), kernel(*x)))
    monkeypatch.setattr(mending, "tabu_search", None)
    for jobs in (200, 2000):
        assert repair(assign(reduce(generate("D", 20, jobs)))).feasible
    assert periods[0] == 1
    assert periods[1] > 100


def test_kopt_words_no_violation(monkeypatch):
    monkeypatch.setattr(checker, "Violation", None)
    instance = generate("C", 10, 100).replace(apart=np.arange(100).reshape(-1, 5))
    assert solve(instance, method="kopt").assignment.feasible


def long_calls():
    instance = generate("D", 20, 400)
    start = assign(instance)
    return {
        "reduce": (priced_rules, "find_prices", lambda: reduce(instance, rule="price")),
        "assign": (priced_rules, "run_beliefs", lambda: assign(instance, rule="belief")),
        "repair": (mending, "unload", lambda **more: repair(start, **more)),
        "improve": (improving, "exchange", lambda **more: improve(start, k=2, **more)),
    }


def endless(heard, first=bool):
    """Stand in for a kernel that runs until it is told to stop."""

    def kernel(*arguments):
        first()
        for _ in range(2000):
            if arguments[-1][0]:
                heard.append(True)
                break
            time.sleep(0.005)
        return arguments[1]

    return kernel


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
@pytest.mark.parametrize("stage", ["reduce", "assign", "repair", "improve"])
def test_ctrl_c_stops_the_kernel_of_a_stage(monkeypatch, stage):
    def press():
        time.sleep(0.05)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    (module, name, call), heard = long_calls()[stage], []
    monkeypatch.setattr(run, "BRIEF", 0)
    monkeypatch.setattr(module, name, endless(heard, press))
    with pytest.raises(KeyboardInterrupt):
        call()
    assert heard


@pytest.mark.parametrize("stage", ["repair", "improve"])
def test_a_time_limit_stops_the_kernel_of_a_stage(monkeypatch, stage):
    (module, name, call), heard = long_calls()[stage], []
    monkeypatch.setattr(run, "BRIEF", 0)
    monkeypatch.setattr(module, name, endless(heard))
    call(time_limit=0.5)
    assert heard


def test_no_search_is_set_up_that_would_pass_the_time_limit(monkeypatch):
    def slow_cut(*arguments):
        now[0] += 6
        return new_cut(*arguments)

    now, new_cut = [time.perf_counter()], mending.new_cut
    monkeypatch.setattr(monitor, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    monkeypatch.setattr(mending, "new_cut", slow_cut)
    start = assign(generate("C", 5, 30))
    assert repair(start, time_limit=10) is start
    assert repair(start, time_limit=20).feasible


@pytest.mark.parametrize("stage", [repair, improve])
def test_a_stage_that_runs_out_of_time_for_its_rules_returns_its_input(monkeypatch, stage):
    monkeypatch.setattr(
        draft, "time", SimpleNamespace(perf_counter=lambda: time.perf_counter() + 99)
    )
    start = Assignment(generate("C", 5, 30).replace(limits=[Limit(1, most=30)]), [0] * 30)
    assert stage(start, time_limit=10) is start
    assert stage(start) is not start


def test_a_tiny_call_starts_no_thread(monkeypatch):
    monkeypatch.setattr(run, "Workers", None)
    assert improve(repair(assign(reduce(generate("C", 4, 12))))).feasible
