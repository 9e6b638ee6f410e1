import numpy as np
import pytest

from benchmarks.awkward import FEATURES, mixed_case
from gapkopt import Goal, Instance, generate, solve
from gapkopt.methods.greedy import first_answer
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Budget, Shared
from gapkopt.native.jit import new_stop
from gapkopt.prices.lbfgs import find_prices
from gapkopt.solver import parts
from gapkopt.solver.engine import run_engine
from tests.strategies import build
from tests.twins import form_of


def improve(instance, count):
    """Return the costs of the first answer and after so many parts, or None without an answer."""
    form, stop = form_of(instance), new_stop()
    if not (form.jobs and np.diff(form.problem.job_start).all()):
        return None
    incumbent, first = Incumbent(form), first_answer(form, stop)
    if first.violation:
        return None
    incumbent.offer(first)
    shared = Shared(incumbent, Budget(), first.pair_of)
    shared.prices = find_prices(form, stop)
    search = parts.Parts(shared, run_engine)
    for _ in range(count):
        task = search.plan()
        solved = task.run(stop)
        # What is better in a part is better, and as feasible, in the whole.
        lifted = form.evaluate(solved.pair_of)
        assert not lifted.violation
        assert lifted.cost <= incumbent.best.cost + 1e-9 * abs(lifted.cost) + 1e-12
        task.finish(solved)
    return first.cost, incumbent.best.cost


@pytest.mark.parametrize("seed", range(40))
def test_a_part_keeps_every_rule(seed, monkeypatch):
    monkeypatch.setattr(parts, "FIRST_PAIRS", 6)
    improve(build(mixed_case(5 * seed + 4, FEATURES)), 3)


def medians(n=150):
    points = np.random.default_rng(0).uniform(0, 100, (n, 2)) @ [1, 1j]
    return Instance(np.abs(points[:, None] - points).round(), 1, 7, sense="min", max_agents=n // 6)


@pytest.mark.parametrize(
    "instance",
    [
        medians(),
        generate("C", 20, 200).replace(capacities=200),
        generate("C", 20, 200).replace(
            capacities=300, goals=[Goal("weights", minimize="largest", per_agent=True, cost=9)]
        ),
    ],
)
def test_parts_alone_improve_an_answer(instance):
    first, last = improve(instance, 6)
    assert last < first


def test_results_repeat_on_any_number_of_threads():
    one, three = (solve(medians(), effort=0.2, threads=threads) for threads in (1, 3))
    assert one.assignment == three.assignment
