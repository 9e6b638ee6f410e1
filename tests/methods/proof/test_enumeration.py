import math

import numpy as np
import pytest
from hypothesis import assume, given, reject

from gapkopt import generate, solve
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Budget, Shared
from gapkopt.methods.proof import enumeration
from gapkopt.native.jit import new_stop
from tests.support import instances
from tests.twins import form_of, optimum


def searched(form):
    incumbent = Incumbent(form)
    method = enumeration.Enumeration.of(Shared(incumbent, Budget(), np.full(form.jobs, -1)))
    if not (method and np.diff(form.problem.job_start).all()):
        reject()
    task = method.plan()
    task.finish(task.run(new_stop()))
    return incumbent


@given(instances())
def test_it_finds_and_proves_the_optimum(instance):
    assume(instance.jobs)
    form = form_of(instance)
    incumbent = searched(form)
    assert incumbent.closed
    assert (incumbent.best.cost if incumbent.best else math.inf) == pytest.approx(optimum(form))


@pytest.mark.parametrize("kind", "CDE")
def test_it_agrees_with_the_knapsacks_at_its_largest(kind, monkeypatch):
    batch = [generate(kind, 4, 16, seed=seed) for seed in range(20)]
    found = [searched(form_of(instance)) for instance in batch]
    monkeypatch.setattr(enumeration, "MOST_PAIRS", 0)
    for instance, incumbent in zip(batch, found, strict=True):
        objective, bound = incumbent.figures()
        best = solve(instance).objective
        assert objective == best if incumbent.closed else bound is None
    assert any(incumbent.closed for incumbent in found)
