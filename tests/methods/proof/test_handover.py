import importlib.util
import math

import numpy as np
import pytest

from benchmarks.agreement import random_case
from benchmarks.runner import arguments
from gapkopt import Instance, generate, solve
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.proof import handover, method
from gapkopt.methods.proof.handover import hand_over
from gapkopt.native.jit import new_stop
from gapkopt.rules.translation import translate
from tests.support import python
from tests.twins import form_of


def handed_over(instance, seconds=math.inf):
    incumbent = Incumbent(form_of(instance))
    kept = np.arange(len(incumbent.form.problem.cost))
    report = hand_over(incumbent.form, kept, incumbent.cutoff, new_stop(), seconds=seconds)
    incumbent.take(report.solution, report.bound)
    return incumbent


@pytest.mark.parametrize("seed", range(1, 22, 2))
def test_highs_never_crosses_the_optimum(seed):
    instance = Instance(**arguments(random_case(seed)))
    incumbent, truth = handed_over(instance), solve(instance, method="exact")
    if truth.assignment is None:
        assert incumbent.best is None
    else:
        optimum = incumbent.form.problem.cost[
            translate(instance).pair_of(truth.assignment.agent_of)
        ].sum()
        assert incumbent.bound <= optimum + 1e-9 * abs(optimum)
        assert not incumbent.closed or incumbent.figures()[0] == pytest.approx(truth.objective)


def test_highs_proves_a_plain_instance():
    incumbent = handed_over(generate("C", 5, 30))
    assert incumbent.closed
    assert incumbent.figures()[0] == solve(generate("C", 5, 30)).objective


def test_highs_is_stopped_when_its_time_is_up():
    assert not handed_over(generate("D", 20, 200), seconds=0.5).closed


def test_the_engine_goes_on_if_highs_cannot_start(monkeypatch):
    plain, calls = generate("D", 5, 40), []
    instance = Instance(plain.values, plain.weights, plain.capacities, sense="min", min_jobs=8)
    expected = solve(instance, method="exact").objective
    monkeypatch.setattr(method, "SHORT_PAIRS", 0)
    monkeypatch.setattr(method, "HIGHS_WORK", 0)
    monkeypatch.setattr(
        handover, "hand_over", lambda *a, **k: calls.append(1) or hand_over(*a, **k)
    )
    monkeypatch.setattr("sys.frozen", True, raising=False)
    result = solve(instance, method="exact")
    assert (result.status, result.objective, calls) == ("optimal", expected, [1])


@pytest.mark.skipif(not importlib.util.find_spec("ortools"), reason="OR-Tools is not installed")
@pytest.mark.parametrize("step", [1, -1])
def test_shares_a_process_with_or_tools(step, tmp_path):
    ours = f"import gapkopt as g; i = g.generate('C', 5, 20); g.write(i, r'{tmp_path}/m.lp'); "
    ours += "print(g.solve(i).status == 'optimal')"
    theirs = "from ortools.sat.python import cp_model as c; "
    theirs += "print(c.CpSolver().solve(c.CpModel()) == c.OPTIMAL)"
    assert python("\n".join([ours, theirs][::step])).split() == ["True", "True"]
