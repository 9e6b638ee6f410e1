import numpy as np
import pytest

from gapkopt import Instance
from gapkopt.form.extras import evaluate_all, used_agents
from gapkopt.form.selection import always_open, has_choice, select, twin_classes
from gapkopt.form.translation import translate
from tests.twins import random_pairs, tied


def test_a_solution_is_worth_the_same_on_the_agents_that_it_uses():
    random, count = np.random.default_rng(0), 0
    for whole in filter(lambda each: has_choice(each.extras), map(tied, range(200))):
        problem, extras = whole.problem, whole.extras
        for pair_of in random_pairs(problem, random, 8):
            used = used_agents(problem, pair_of)
            if used[: extras.charges.agents].sum() > extras.charges.max_agents:
                continue
            part = select(problem, extras, used | always_open(problem, extras))
            own = evaluate_all(part.problem, part.extras, part.project(pair_of))
            solution, count = whole.evaluate(pair_of), count + 1
            assert (part.lift(own.pair_of) == pair_of).all()
            assert (own.violation == 0) == (solution.violation == 0)
            assert own.cost + part.opening == pytest.approx(solution.cost)
    assert count > 300


def sites(**changes):
    arguments = {"values": [[1, 2]] * 3, "weights": [1, 1], "capacities": 2, "opening_costs": 5}
    translation = translate(Instance(**arguments | changes, sense="min"))
    return translation.problem, translation.extras


def test_the_jobs_of_a_closed_agent_have_no_pair():
    part = select(*sites(), np.array([False, True, True]))
    assert part.project(np.array([0, 5])).tolist() == [-1, 3]


def test_there_is_no_selection_that_strands_a_job():
    assert select(*sites(allowed=[[1, 1], [1, 0], [1, 0]]), np.array([False, True, True])) is None


@pytest.mark.parametrize(
    "changes",
    [
        {"values": [[1, 2], [1, 3], [1, 2]]},
        {"weights": [[1, 1], [1, 2], [1, 1]]},
        {"allowed": [[1, 1], [1, 0], [1, 1]]},
        {"capacities": [2, 1, 2]},
        {"min_loads": [0, 1, 0]},
        {"opening_costs": [5, 6, 5]},
        {"capacities": 1, "overload_costs": [1, 2, 1]},
    ],
)
def test_any_difference_parts_twins(changes):
    assert twin_classes(*sites(**changes)).tolist() == [0, 1, 0]
