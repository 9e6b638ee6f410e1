import numpy as np
from hypothesis import given

from gapkopt.form.problem import evaluate
from gapkopt.methods.exchange.chains import WasteRates, follow_chains
from gapkopt.native.jit import new_stop
from gapkopt.prices.lbfgs import find_prices
from tests.support import arguments, feasible_solutions


@given(arguments(most_agents=4))
def test_chains_with_a_high_penalty_only_improve(given):
    form, solutions = feasible_solutions(given)
    problem, prices = form.problem, find_prices(form, new_stop())
    penalties = WasteRates(prices.reduced, prices.price, 1e30, np.ones_like(prices.price), 1e-6)
    for start in solutions[:5]:
        end = evaluate(
            problem, follow_chains(problem, start.pair_of, penalties, True, 10**6, new_stop())[0]
        )
        assert not end.violation
        assert end.cost <= start.cost + 1e-9
