from hypothesis import given

from gapkopt.native.jit import new_stop
from gapkopt.prices.lbfgs import find_prices
from tests.support import arguments, feasible_solutions, noise


@given(arguments())
def test_the_prices_bound_holds_for_every_pair(given):
    form, solutions = feasible_solutions(given)
    prices = find_prices(form, new_stop())
    for solution in solutions:
        pair_bound = prices.bound + prices.reduced[solution.pair_of].sum()
        assert pair_bound <= solution.cost + noise(given) / abs(form.scale.unit)
