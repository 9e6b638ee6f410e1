import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from gapkopt import Assignment, Goal, Instance, InvalidInputError, Limit, generate, plot, solve
from tests.support import named


def test_loads_draws_on_the_given_axes():
    ax = Figure().subplots()
    assert plot.loads(Assignment(named(min_loads=1), [0, 0, 1]), ax) is ax
    bars = {bars.get_label(): bars.datavalues.tolist() for bars in ax.containers}
    assert bars == {"load": [2], "breaks a limit": [5]}
    assert [lines.get_label() for lines in ax.collections] == ["capacity", "least load"]


def test_loads_marks_overload_peak_and_closed_agents():
    instance = named(opening_costs=1, overload_costs=2, peak_cost=1, min_loads=1)
    ax = plot.loads(Assignment(instance, [0, 0, 0]), Figure().subplots())
    bars = {bars.get_label(): bars.datavalues.tolist() for bars in ax.containers}
    assert bars == {"load": [7, 0], "overload": [3]}
    lines = {line.get_label(): line for line in ax.lines}
    assert (lines["peak"].get_ydata()[0], lines["closed"].get_xdata().tolist()) == (7, [1])


def test_infinite_capacities_are_not_drawn():
    instance = named(capacities=float("inf"), overload_costs=1, peak_cost=1)
    ax = plot.loads(Assignment(instance, [0, 1, 0]), Figure().subplots())
    assert not ax.collections
    assert ax.get_ylim()[1] < 5


def test_labels_stay_text():
    ax = plot.loads(solve(named(agents=[r"$\broken{$", "<b>"])))
    ax.figure.canvas.draw()
    assert [label.get_text() for label in ax.get_xticklabels()] == [r"$\broken{$", "<b>"]
    pyplot.close(ax.figure)


def test_progress_ends_at_the_result():
    result = solve(generate("D", 10, 100), effort=0.05)
    lines = plot.progress(result, Figure().subplots()).lines
    assert [line.get_ydata()[-1] for line in lines] == [result.objective, result.bound]


def bars_in(ax):
    return {bars.get_label(): bars.datavalues.tolist() for bars in ax.containers}


def test_choices_are_counted():
    instance = Instance([[1, 1, 2], [2, 2, 1]], 1, 3, sense="min", unassigned=9)
    ax = plot.choices(Assignment(instance, [0, 1, -1]), Figure().subplots())
    assert [label.get_text() for label in ax.get_xticklabels()] == ["1st", "2nd", "left out"]
    assert list(bars_in(ax).values()) == [[1, 1, 1]]
    with pytest.raises(InvalidInputError, match="not ranks"):
        plot.choices(Assignment(named(), [0, 0, 1]))


def test_the_sums_of_limits_and_goals():
    limits = [
        Limit(1, most={"r": 1}, cost=2, agent_groups=["r", "$\\x{$"], name="quota"),
        Limit(1, least=2, per_agent=True),
        Limit(1, most=1, per_agent=True, job_groups=["a", "a", "b"]),
    ]
    goals = [Goal("values", minimize="largest", per_job=True)]
    plan = Assignment(named(limits=limits, goals=goals), [0, 0, 1])
    ax = plot.loads(plan, Figure().subplots(), limit="quota")
    assert bars_in(ax) == {"sum": [2, 1], "paid for": [1]}
    ax.figure.draw_without_rendering()
    assert bars_in(plot.loads(plan, Figure().subplots(), limit=1)) == {
        "sum": [2],
        "breaks a limit": [1],
    }
    assert bars_in(plot.loads(plan, Figure().subplots(), goal=0)) == {"sum": [4, 1, 2]}
    (image,) = plot.loads(plan, Figure().subplots(), limit=2).images
    assert image.get_array().tolist() == [[2, 0], [0, 1]]
    with pytest.raises(InvalidInputError, match="limit is 'qouta': choose from 'quota'"):
        plot.loads(plan, limit="qouta")


def test_many_resources_are_a_heat_map():
    instance = Instance([1, 1], np.ones((30, 1, 2)), np.full((30, 3), 4), sense="min")
    ax = plot.loads(Assignment(instance, [0, 0]), Figure().subplots())
    assert ax.images[0].get_array().tolist() == [[0.5, 0, 0]] * 30
    ax.figure.draw_without_rendering()


def test_thousands_of_agents_are_one_shape():
    instance = Instance(0, np.ones(5000), np.full(5000, 2), sense="min", opening_costs=1)
    ax = plot.loads(Assignment(instance, np.arange(5000) // 3), Figure().subplots())
    assert not ax.patches
    assert [x.get_label() for x in ax.collections] == ["load", "breaks a limit", "capacity"]


def test_progress_shows_any_level():
    result = solve(named(goals=[Goal("values", minimize="largest", per_job=True, priority=1)]))
    lines = plot.progress(result, Figure().subplots(), priority=1).lines
    assert [line.get_ydata()[-1] for line in lines] == [2, 2]
    with pytest.raises(InvalidInputError, match="priority is 2: choose from 1, 0"):
        plot.progress(result, priority=2)


def test_bad_arguments_are_named():
    with pytest.raises(InvalidInputError, match="no assignment"):
        plot.loads(solve(named(capacities=[1, 1])))
    with pytest.raises(InvalidInputError, match="resource is 'ram'"):
        plot.loads(solve(named()), resource="ram")
