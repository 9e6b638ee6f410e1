import itertools
import math

import numpy as np
import pytest

from gapkopt import Instance
from gapkopt.form.problem import new_problem
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.proof import packing, prover, root
from gapkopt.methods.proof.lagrange import StepRule, ascend, new_ascent
from gapkopt.methods.proof.limits import needs_packer, tightest_first, with_leeway
from gapkopt.methods.proof.packing import new_blend, new_packer
from gapkopt.methods.proof.probing import probe_pairs
from gapkopt.native.jit import new_stop
from gapkopt.prices.prices import free_prices, priced_at
from tests.twins import form_of

ONE_STEP = StepRule(1, 1.0, 0.9, 1.0, 1.0)


def random_weights(random, shape):
    """Floats or whole numbers, of any size in each resource, with zeros and ties."""
    weights = random.uniform(1, 9, shape) * (random.random(shape) > 0.15)
    weights = np.rint(weights) if random.random() < 0.4 else weights
    return (weights.T * random.choice([1, 1, 0.1, 1e-7, 1e11], shape[0])).T


@pytest.mark.parametrize("nodes", [0, 3, 12, 10**6])
def test_one_knapsack_is_exact_or_else_on_the_safe_side(nodes):
    for seed in range(300):
        random = np.random.default_rng(seed)
        resources, items = random.integers(1, 4), random.integers(1, 10)
        weight = random_weights(random, (resources, items))
        profit = random.uniform(-2, 9, items) if seed % 3 else weight[0] / (weight[0].max() or 1)
        subsets = np.array(list(itertools.product([False, True], repeat=items)))
        loads = np.array([[math.fsum(row[subset]) for row in weight] for subset in subsets])
        upper = loads[random.integers(len(subsets))]  # One packing fills it to the last bit.
        values = np.where((loads <= upper).all(axis=1), subsets @ profit, -np.inf)
        limits = np.zeros((resources, 1)), upper[:, None], np.zeros(resources, bool)
        problem = with_leeway(
            new_problem(items, np.zeros(items), np.arange(items), -profit, weight, *limits)
        )
        blend = new_blend(random.random((resources, 1)), weight.max(axis=1)[:, None] + 1e-9)
        packer = new_packer(problem, blend)._replace(nodes=nodes)
        packer.is_packed[:] = random.random(items) < 0.5
        ascent = new_ascent(problem, np.zeros(items + resources), np.zeros(resources), packer)
        bound, *_ = ascend(problem, ascent, ONE_STEP, 1e300, new_stop())
        probe_pairs(problem, ascent, new_stop())
        forced = np.array([values[column].max() for column in subsets.T])
        assert -bound >= values.max()
        assert (-bound - ascent.with_pair >= forced).all()
        if nodes == 10**6:
            assert -bound == pytest.approx(values.max(), abs=1e-9)
            assert -bound - ascent.with_pair == pytest.approx(forced, abs=1e-9)


def random_case(seed):
    """Return an instance whose limits some plan meets exactly, or nearly, and its optimum."""
    random = np.random.default_rng(seed)
    r, m, n = random.integers(1, 4), random.integers(2, 4), random.integers(4, 8)
    weights = random_weights(random, (r, m, n))
    costs = random.uniform(-5, 20, (m, n)) if seed % 2 else random.integers(0, 20, (m, n))
    plans = np.array(list(itertools.product(range(m), repeat=n)))
    chosen = plans[:, None, :] == np.arange(m)[:, None]
    loads = np.einsum("rmn,pmn->prm", weights, chosen)
    load = loads[random.integers(len(plans))]
    upper = load * random.choice([1, 1, 1.3, 2, 0.99999], (r, m))
    lower = np.minimum(load * random.choice([0, 0.6, 1], (r, m)), upper) * (seed % 3 == 0)
    fits = ((loads <= upper * (1 + 1e-12)) & (loads >= lower * (1 - 1e-12))).all(axis=(1, 2))
    optimum = (chosen * costs).sum(axis=(1, 2))[fits].min(initial=10**6)
    instance = Instance(costs, weights, upper, min_loads=lower, sense="min")
    return instance, optimum if fits.any() else None


@pytest.mark.parametrize("nodes", [4, 10**6])
@pytest.mark.parametrize("gain", [-np.inf, np.inf], ids=["kept", "dropped"])
def test_a_proof_with_searched_knapsacks_finds_the_optimum(monkeypatch, nodes, gain):
    monkeypatch.setattr(packing, "NODES", nodes)
    monkeypatch.setattr(packing, "LEAST_NODES", 0)
    monkeypatch.setattr(root, "SEARCHED_GAIN", gain)
    monkeypatch.setattr(root, "SEARCHED", root.SEARCHED._replace(steps=2))
    hasty = root.Rounds(ONE_STEP, stall=1e9, searches=True)  # It leaves work for the tree.
    searched = 0
    for seed in range(150):
        instance, optimum = random_case(seed)
        form = form_of(instance)
        problem, incumbent = form.problem, Incumbent(form)
        free = free_prices(problem)
        price = np.random.default_rng(seed).random(problem.upper.shape) / free.typical
        prices = priced_at(problem, price, free.temperature, free.typical)
        start = root.Root(form, prices, hasty)
        proof = prover.Prover(start, prover.THOROUGH)
        while not incumbent.closed:
            report = proof.advance(incumbent.cutoff, 10**7, new_stop())
            incumbent.take(report.solution, report.bound)
        searched += start.tabled is not None
        assert incumbent.figures()[0] == pytest.approx(optimum), seed
    assert searched > 75


def test_one_whole_resource_needs_no_search():
    costs = [[1, 2, 3], [2, 1, 2]]
    assert not needs_packer(form_of(Instance(costs, [1, 2, 2], 4, sense="min")).problem)
    assert needs_packer(form_of(Instance(costs, [1, np.e, np.pi], 4, sense="min")).problem)


def test_the_table_gets_the_dearest_resource():
    weights = np.array([[[1, 2, 3]], [[3, 1, 5]]])
    problem = form_of(
        Instance([[1, 2, 3], [2, 1, 2]], weights, [[5, 5], [5, 5]], sense="min")
    ).problem
    prices = free_prices(problem)._replace(price=np.array([[0.0, 0.1], [1.0, 2.0]]))
    ordered, moved = tightest_first(problem, prices)
    assert (ordered.weight == problem.weight[::-1]).all()
    assert (ordered.upper == problem.upper[::-1]).all()
    assert (moved.price == prices.price[::-1]).all()
