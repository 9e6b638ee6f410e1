import pickle
from math import inf, nan

import pandas as pd
import polars as pl
import pytest

from gapkopt import Assignment, Instance, InvalidInputError, Result, Status
from gapkopt.model.instance import UNUSED, features
from gapkopt.model.value import assemble
from tests.support import named, tiny

TWO = {"weights": [[[2, 3, 2]], [[8, 1, 8]]], "capacities": [[4, 4], [9, 9]]}
TWO |= {"resources": ["cpu", "ram"]}


def test_attributes_are_aligned_by_label():
    overload = pd.Series({"south": 2, "north": inf})
    instance = named(opening_costs={"south": 0, "north": 3}, overload_costs=overload, peak_cost=2)
    assert instance.opening_costs.tolist() == [3, 0]
    assert not instance.opening_costs.flags.writeable
    assert instance == named(opening_costs=[3, 0], overload_costs=[None, 2], peak_cost=2.0)
    assert named(**TWO, peak_cost={"ram": 1, "cpu": 0}).peak_cost.tolist() == [0, 1]
    assert features(instance) == ["opening_costs", "overload_costs", "peak_cost"]


def test_only_an_opening_cost_means_something_at_zero():
    assert tiny(overload_costs=[None, inf], peak_cost=0, max_agents=inf) == tiny()
    assert tiny(opening_costs=0) != tiny()
    assert tiny(max_agents=0).max_agents == 0


@pytest.mark.parametrize(("sense", "objective"), [("min", 8 + 10 + 6 + 21), ("max", 8 - 37)])
def test_the_objective_has_the_costs(sense, objective):
    instance = tiny(sense=sense, opening_costs=[10, 30], overload_costs=2, peak_cost=3)
    plan = Assignment(instance, [0, 0, 0])
    assert (plan.objective, type(plan.objective), plan.feasible) == (objective, int, True)
    assert sum(plan.objective_parts.values()) == objective
    line = "values 8 + opening costs 10 + overload costs 6 + peak cost 21"
    line = line if sense == "min" else line.replace("+", "-")
    result = Result(Status.FEASIBLE, plan, None, 0, (), "")
    assert all(line in text for text in (str(plan), plan._repr_html_(), str(result)))
    assert plan.load_summary()[["overload", "opening_cost"]].to_numpy().tolist() == [
        [3, 10],
        [0, 0],
    ]


def test_small_costs_stay_exact_beside_huge_ones():
    costs = {"opening_costs": [2**63 - 1, 1], "overload_costs": [2**62 + 1, 1], "peak_cost": 1}
    plan = Assignment(Instance([1e30, 1, 1], [2, 3, 2], [2, 2], sense="min", **costs), [0, 0, 1])
    assert plan.objective == int(1e30) + 2 + 2**63 + 3 * (2**62 + 1) + 5
    huge = Assignment(tiny(weights=[1e15, 0, 0], peak_cost=1e300), [0, 0, 0])
    assert huge.objective == int(1e300) * 10**15 + 8


def test_scalars_take_their_shape_from_the_costs():
    split = Instance(0, [3, 4, 5], inf, sense="min", agents=["a", "b"], peak_cost=1)
    assert Assignment(split, [0, 0, 1]).objective == 7
    bins = Instance(0, [60, 0, 70], [100] * 20, sense="min", opening_costs=1)
    assert Assignment(bins, [0, 1, 2]).objective == 3
    assert Instance(0, [1], 5, sense="min", opening_costs={"a": 1, "b": 2}).agents == ("a", "b")
    assert Instance(0, [1], 5, sense="min", overload_costs=[None, 1, 2]).shape == (3, 1)


def test_only_opening_costs_free_an_empty_agent():
    def broken(**costs):
        instance = tiny(capacities=9, min_jobs=2, min_loads=1, **costs)
        return [v.limit for v in Assignment(instance, [0, 0, 0]).violations]

    assert broken(opening_costs=0) == []
    assert broken(max_agents=1) == ["min_loads", "min_jobs"]
    assert broken(opening_costs=0, max_agents=0) == ["max_agents"]


def test_a_least_load_may_pass_a_capacity_that_need_not_hold():
    assert Assignment(tiny(min_loads=[5, 0], overload_costs=[1, None]), [0, 0, 1]).feasible
    assert tiny(min_loads=[5, 0], opening_costs=0).min_loads.tolist() == [5, 0]
    with pytest.raises(InvalidInputError, match="min_loads is above capacities"):
        tiny(min_loads=[5, 0], overload_costs=[None, 1])


def test_loads_carry_the_costs():
    instance = tiny(**TWO, overload_costs=[[None, None], [1, None]], peak_cost=[2, 0], max_jobs=2)
    cpu, ram, jobs = instance._load_terms
    assert (cpu.is_soft, cpu.peak, jobs.is_soft, jobs.peak) == (False, 2, False, 0)
    assert (ram.cost.numbers.tolist(), ram.peak) == ([1, inf], 0)


@pytest.mark.parametrize("name", ["opening_costs", "overload_costs", "peak_cost", "max_agents"])
@pytest.mark.parametrize("bad", [-1, nan, [1, 2, 3], "a", [[1, 2], [3, 4]], {"west": 1, "e": 2}])
def test_bad_costs_are_named(name, bad):
    with pytest.raises(InvalidInputError, match=name):
        named(**{name: bad})


@pytest.mark.parametrize("bad", [{"opening_costs": inf}, {"peak_cost": inf}, {"max_agents": 1.5}])
def test_other_bad_costs_are_named(bad):
    with pytest.raises(InvalidInputError, match=next(iter(bad))):
        tiny(**bad)


@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame])
def test_tables_have_columns_for_costs_and_groups(frame):
    pairs = {"agent": ["north"] * 3 + ["south"] * 3, "job": ["x", "y", "z"] * 2}
    pairs |= {"cost": [4, 1, 3, 2, 5, 2], "hours": [2, 3, 2] * 2}
    pairs |= {"together": ["a", "a", None] * 2, "Apart": ["b", "", "b", None, "c", "c"]}
    costs = {"opening_cost": [5, 3], "overload_cost": [2, None]}
    sites = {"agent": ["south", "north"], "capacity": [4, 4]} | costs
    whole = {"sense": "min", "max_agents": 1, "peak_cost": 1}
    expected = named(
        **whole,
        opening_costs=[3, 5],
        overload_costs=[None, 2],
        together=[["x", "y"]],
        apart=[["x", "z"], ["y", "z"]],
        resources=["hours"],
    )
    order = ["north", "south"]
    assert Instance.from_table(frame(pairs), frame(sites), agents=order, **whole) == expected
    pairs |= {name: [north] * 3 + [south] * 3 for name, (south, north) in costs.items()}
    assert Instance.from_table(frame(pairs), 4, **whole) == expected
    with pytest.raises(InvalidInputError, match="row 1: agent 'north' has the opening_cost 2"):
        Instance.from_table(frame(pairs | {"opening_cost": [1, 2, 1, 1, 1, 1]}), 4, **whole)


def test_an_overload_column_may_be_for_one_resource():
    pairs = {"agent": ["a"], "job": ["x"], "cost": [1], "cpu": [1], "ram": [2]}
    hosts = {"agent": ["a"], "cpu": [1], "ram": [2], "overload_cost_ram": [7]}
    assert Instance.from_table(pairs, hosts, sense="min").overload_costs.tolist() == [[inf], [7]]


def test_instances_are_values_with_or_without_the_costs():
    instance = tiny(**TWO, opening_costs=1, overload_costs=2, peak_cost=[1, 2], max_agents=1)
    copy = pickle.loads(pickle.dumps(instance))
    assert (copy, hash(copy)) == (instance, hash(instance))
    released = {name: field for name, field in tiny()._fields().items() if name not in UNUSED}
    assert assemble(Instance, released) == tiny()
