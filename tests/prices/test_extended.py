import numpy as np
import pytest

from gapkopt.native.jit import new_stop
from gapkopt.prices.extended import ExtendedDual
from gapkopt.prices.lbfgs import find_prices
from tests.twins import optimum, random_pairs, with_extras


def best_prices(translation, _):
    return find_prices(translation.problem, new_stop(), translation.extras)


def any_prices(translation, random):
    dual = ExtendedDual(translation.problem, translation.extras)
    price, temperature = dual.start()
    price = price + temperature * random.exponential(size=len(price)) / dual.typical
    price = price if dual.dearest is None else np.minimum(price, dual.dearest)
    return dual.prices(dual.at(price, temperature), temperature)


@pytest.mark.parametrize("priced", [best_prices, any_prices])
def test_bounds_and_folded_costs_never_exceed_a_true_cost(priced):
    random, count = np.random.default_rng(0), 0
    for seed, translation in with_extras(range(120)):
        prices = priced(translation, random)
        assert prices.bound <= optimum(translation), seed
        solutions = map(translation.evaluate, random_pairs(translation.problem, random, 20))
        for pair_of, _, cost, violation in solutions:
            if not violation:
                assert prices.folded.cost[pair_of].sum() + prices.folded.offset <= cost, seed
                assert prices.bound + prices.reduced[pair_of].sum() * (1 - 1e-12) <= cost, seed
                count += 1
    assert count > 300
