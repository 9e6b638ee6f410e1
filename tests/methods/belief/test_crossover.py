import itertools

from hypothesis import given

from gapkopt.form.problem import evaluate
from gapkopt.methods.crossover import cross
from tests.support import arguments, feasible_solutions


@given(arguments(most_agents=4))
def test_crossover_is_as_good_as_either_parent(given):
    form, solutions = feasible_solutions(given)
    for first, second in itertools.pairwise(solutions):
        child = evaluate(form.problem, cross(form.problem, first, second))
        assert not child.violation
        assert child.cost <= min(first.cost, second.cost) + 1e-9
