"""First answers against the rules that people write, and the search for locations."""

import numpy as np
import pytest

from benchmarks import greedy
from benchmarks.drawing import wide
from gapkopt import Assignment, Instance, generate
from gapkopt.methods.greedy import first_answer, priced_answer
from gapkopt.methods.location.nearness import find_nearness
from gapkopt.methods.location.rebuild import anneal, new_layout
from gapkopt.native.jit import new_stop
from gapkopt.prices.lbfgs import find_prices
from tests.strategies import build
from tests.twins import form_of, optimum


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("draw", [wide.medians, wide.depots, wide.makespan])
def test_the_first_answer_is_not_behind_a_greedy_rule(draw, seed, monkeypatch):
    monkeypatch.setattr(wide, "_jobs", lambda *_: 250)
    case, _ = draw(np.random.default_rng(seed))
    instance, plans = build(case), (rule(case) for rule in greedy.rules(case).values())
    theirs = min(x.objective for plan in plans if (x := Assignment(instance, plan)).feasible)
    found = first_answer(form := form_of(instance), new_stop())
    assert not found.violation
    assert form.scale.value(found.cost) <= theirs


@pytest.mark.parametrize("factor", [0.5, 1, 2])
def test_a_priced_answer_is_near_the_bound_however_the_prices_are_scaled(factor):
    form = form_of(generate("D", 10, 2000))
    prices = find_prices(form, new_stop())
    found = priced_answer(form, prices._replace(price=factor * prices.price), new_stop())
    assert not found.violation
    assert found.cost < 1.1 * prices.bound


@pytest.mark.parametrize("seed", range(12))
def test_ruin_and_recreate_finds_small_optima(seed):
    random = np.random.default_rng(seed)
    rules = [{"max_agents": 3}, {"opening_costs": random.integers(5, 30, 4)}][seed % 2]
    rules |= {"unassigned": 25} if seed % 3 == 0 else {}
    values, weights = random.integers(0, 30, (4, 7)), random.integers(1, 9, (2, 4, 7))
    form = form_of(Instance(values, weights, 22, sense="min", **rules))
    problem, gates, stop = form.problem, form.extras.gates, new_stop()
    layout = new_layout(problem, gates, first_answer(form, stop).pair_of, seed)
    anneal(problem, gates, find_nearness(problem, 16, stop), layout, (5.0, 0.01), 10**6, stop)
    found = form.evaluate(layout.pair_of)
    assert (found.violation, found.cost) == (0, optimum(form))
