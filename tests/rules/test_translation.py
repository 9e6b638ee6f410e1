"""The kernels' form against the checker, which works on the instance itself."""

import numpy as np
import pytest

from benchmarks.awkward import mixed_case
from benchmarks.runner import arguments
from gapkopt import Assignment, Instance
from gapkopt.rules.translation import translate
from tests.support import tiny
from tests.twins import random_pairs, tied_instance


def drawn(seed):
    return Instance(**arguments(mixed_case(seed))) if seed % 2 else tied_instance(seed, rare=())


@pytest.mark.parametrize("fitting_only", [False, True])
def test_any_solution_is_judged_as_the_checker_judges_it(fitting_only):
    random, verdicts = np.random.default_rng(0), []
    for seed in range(200):
        translation = translate(drawn(seed), fitting_only=fitting_only)
        for pair_of in random_pairs(translation.form.problem, random, 8):
            solution, assignment = (
                translation.form.evaluate(pair_of),
                translation.assignment(pair_of),
            )
            assert assignment.feasible == (solution.violation == 0), seed
            assert (translation.pair_of(assignment.agent_of) == pair_of).all(), seed
            if assignment.feasible:
                value = translation.form.scale.value(solution.cost)
                assert value == pytest.approx(assignment.objective, rel=1e-9, abs=1e-9), seed
            verdicts.append(assignment.feasible)
    assert 0.1 < np.mean(verdicts) < 0.9


def test_no_feasible_assignment_is_lost():
    random, count = np.random.default_rng(0), 0
    for seed in range(200):
        instance = drawn(seed)
        translation, (m, n) = translate(instance, fitting_only=True), instance.shape
        for agent_of in random.integers(-(instance.unassigned is not None), m, (10, n)):
            if Assignment(instance, agent_of).feasible:
                pair_of, count = translation.pair_of(agent_of), count + 1
                assert (translation.assignment(pair_of).agent_of == agent_of).all(), seed
                assert translation.form.evaluate(pair_of).violation == 0, seed
    assert count > 100


def test_jobs_that_stay_together_become_one():
    translation = translate(tiny(together=[[0, 2]]))
    assert (translation.job_of.tolist(), translation.form.extras) == ([0, 1, 0], None)
    assert translation.form.problem.cost.tolist() == [7, 4, 1, 5]
    assert translation.form.problem.weight.tolist() == [[4, 4, 3, 3]]


def test_groups_that_overlap_are_chained():
    assert translate(tiny(together=[[0, 1], [1, 2]])).job_of.tolist() == [0, 0, 0]


def test_jobs_both_together_and_apart_can_only_be_left_out():
    problem = translate(tiny(together=[[0, 2]], apart=[[0, 2]], unassigned=9)).form.problem
    assert problem.agent[problem.job == 0].tolist() == [2]
