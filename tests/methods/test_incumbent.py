import math

import numpy as np
import pytest

from gapkopt import Instance, solve
from gapkopt.methods.incumbent import Incumbent
from tests.twins import form_of


def test_a_tie_never_undoes_a_proof():
    # Both answers cost the same, but one adds up larger numbers and so has the wider tolerance.
    form = form_of(Instance([[math.e, 0.0], [math.pi, -math.pi]], 1, 1, sense="min"))
    wide = form.evaluate(np.array([0, 3]))._replace(cost=0.25)
    narrow = form.evaluate(np.array([0, 2]))._replace(cost=0.25, violation=0)
    incumbent = Incumbent(form)
    incumbent.offer(wide)
    incumbent.raise_bound(math.nextafter(incumbent.cutoff, math.inf))
    incumbent.offer(narrow)
    assert incumbent.closed


@pytest.mark.parametrize("fraction", [0, 1 / 3])
def test_an_overload_cost_that_is_not_paid_widens_no_tolerance(fraction):
    weights = np.array([2800384437826, 1500384633190, 2800145652231, 2400141275062]) + fraction
    costs = {"overload_costs": 3, "peak_cost": math.pi * 1e-12}
    result = solve(Instance(1, weights, [8 * 10**12] * 3, sense="min", apart=[[1, 3]], **costs))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(4 + math.pi * 1e-12 * weights[[1, 2]].sum(), rel=1e-9)
