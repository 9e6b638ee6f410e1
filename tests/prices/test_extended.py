import numpy as np
import pytest

from gapkopt.native.jit import new_stop
from gapkopt.prices.extended import ExtendedDual
from gapkopt.prices.lbfgs import find_prices
from tests.twins import optimum, random_pairs, with_extras


def best_prices(form, _):
    return find_prices(form, new_stop())


def any_prices(form, random):
    dual = ExtendedDual(form, form.extras)
    price, temperature = dual.start()
    side = np.where(dual.upper < np.inf, 1, np.where(dual.lower > -np.inf, -1, 0))
    price = dual.capped(
        side * (abs(price) + temperature * random.exponential(size=len(price)) / dual.typical)
    )
    return dual.prices(dual.at(price, temperature), temperature)


@pytest.mark.parametrize("priced", [best_prices, any_prices])
def test_bounds_and_folded_costs_never_exceed_a_true_cost(priced):
    random, count = np.random.default_rng(0), 0
    for seed, form in with_extras(range(120)):
        prices = priced(form, random)
        assert prices.bound <= optimum(form), seed
        solutions = map(form.evaluate, random_pairs(form.problem, random, 20))
        for pair_of, _, cost, violation in solutions:
            if not violation:
                assert prices.folded.cost[pair_of].sum() + prices.folded.offset <= cost, seed
                assert prices.bound + prices.reduced[pair_of].sum() * (1 - 1e-12) <= cost, seed
                count += 1
    assert count > 300
