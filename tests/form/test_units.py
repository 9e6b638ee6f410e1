import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gapkopt import Instance, Limit, solve
from gapkopt.form.units import common_unit, decimal_unit, in_units
from tests.twins import form_of


@pytest.mark.parametrize(
    "values",
    [
        [200000000000.001, 200000000000.0, 300000000007.0],
        [20000000000.0001, 20000000000.0, 30000000007.0],
        [550000000000001.0, 550000000000000.0, 825000000000000.0, 0.0 + 11e14],
        [2.0**52 + 1, 2.0**52, 1.5 * 2.0**52],
    ],
)
def test_a_last_digit_is_no_noise(values):
    result = solve(Instance(np.array(values)[:, None], 1, 1, sense="min"))
    assert (result.status, result.assignment.agent_of.tolist()) == ("optimal", [1])


def test_the_last_digit_of_a_soft_limit_is_no_noise():
    limit = Limit(2e11, least=[200000000000.001, 0], per_agent=True, cost=1e4)
    result = solve(Instance([[0], [5]], 1, 1, sense="min", limits=[limit]))
    assert result.bound <= result.objective == pytest.approx(10, rel=0.02)
    assert result.bound > 9


@given(st.integers(0, 4), st.integers(1, 10**14), st.lists(st.integers(0, 3), max_size=3))
def test_decimals_of_fifteen_digits_are_told_apart(places, base, more):
    steps = np.array([base, base + 1, *(k * base for k in more)])
    numbers = steps / 10**places
    assert in_units(numbers, common_unit(numbers)).tolist() == steps.tolist()


@given(st.lists(st.tuples(*[st.integers(0, 10**6)] * 3), min_size=1, max_size=40))
def test_sums_and_products_of_decimals_stay_on_their_grid(terms):
    value, cost, weight = np.array([*terms, (1, 0, 0)]).T
    numbers = value / 100 + (cost / 10) * (weight / 10)
    assert common_unit(numbers) == decimal_unit(numbers) == 0.01
    assert in_units(numbers, 0.01).tolist() == [*(value + cost * weight)]


def test_units_of_other_kinds():
    assert common_unit(np.array([0.1 + 0.2, 3 * 0.1, 0.7])) == 0.1
    assert common_unit(np.array([1, 2, 7]) / 3) == pytest.approx(1 / 3)
    assert common_unit(np.array([2**70, 3 * 2**69], object)) == 2**69
    assert common_unit(np.array([2**70 + 1, 2**70, 3 * 2**69], object)) is None
    assert common_unit(np.array([1, np.e, np.pi])) is None


def test_huge_decimals_keep_their_grid_when_they_are_split():
    values = [[0.1, -100000000000.4, 0.6], [-99999999999.9, 0.8, -99999999999.6]]
    scale = form_of(Instance(values, 1, 3, sense="min")).scale
    assert (len(scale.tiers), scale.whole, scale.unit) == (1, True, 0.1)
