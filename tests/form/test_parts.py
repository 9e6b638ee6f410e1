import numpy as np
import pytest

from gapkopt import Instance
from gapkopt.form.agents import always_open, twin_classes
from gapkopt.form.form import has_gates, used_agents
from gapkopt.form.parts import around, on_open_agents
from tests.twins import form_of, random_pairs, tied


def forms():
    return (tied(seed, rare=()) for seed in range(300))


def test_a_solution_is_worth_the_same_on_the_agents_that_it_uses():
    random, count = np.random.default_rng(0), 0
    for form in filter(lambda each: has_gates(each.extras), forms()):
        for pair_of in random_pairs(form.problem, random, 8):
            used, gates = used_agents(form.problem, pair_of), form.extras.gates
            if (used & gates.counts).sum() > gates.most:
                continue
            part = on_open_agents(form, used | always_open(form))
            own, solution = part.form.evaluate(part.project(pair_of)), form.evaluate(pair_of)
            assert (part.lift(own.pair_of) == pair_of).all()
            assert (own.violation == 0) == (solution.violation == 0)
            assert own.violation or own.cost + part.offset == pytest.approx(solution.cost)
            count += not own.violation
    assert count > 100


def test_a_part_judges_every_solution_as_the_whole_does():
    random, verdicts = np.random.default_rng(0), []
    for form in forms():
        solutions = map(form.evaluate, random_pairs(form.problem, random, 12))
        for base in [solution for solution in solutions if not solution.violation][:2]:
            is_kept = random.random(len(form.problem.cost)) < 0.7
            is_kept[base.pair_of] = True
            is_free = random.random(form.jobs) < 0.6
            part = around(form, base.pair_of, np.flatnonzero(is_kept & is_free[form.problem.job]))
            assert (part is None) == (not is_free.any())
            if part is None:
                continue
            for pair_of in [
                part.project(base.pair_of),
                *random_pairs(part.form.problem, random, 6),
            ]:
                own, solution = part.form.evaluate(pair_of), form.evaluate(part.lift(pair_of))
                assert (own.violation == 0) == (solution.violation == 0)
                assert own.violation or own.cost + part.offset == pytest.approx(solution.cost)
                verdicts.append(own.violation == 0)
    assert len(verdicts) > 1000
    assert 0.1 < np.mean(verdicts) < 0.95


def sites(**changes):
    arguments = {"values": [[1, 2]] * 3, "weights": [1, 1], "capacities": 2, "opening_costs": 5}
    return form_of(Instance(**arguments | changes, sense="min"))


def test_the_jobs_of_a_closed_agent_have_no_pair():
    part = on_open_agents(sites(), np.array([False, True, True]))
    assert part.project(np.array([0, 5])).tolist() == [-1, 3]


def test_there_is_no_part_that_strands_a_job():
    form = sites(allowed=[[1, 1], [1, 0], [1, 0]])
    assert on_open_agents(form, np.array([False, True, True])) is None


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
    assert twin_classes(sites(**changes)).tolist() == [0, 1, 0]
