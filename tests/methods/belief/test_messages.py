import itertools

import numpy as np
import pytest
from hypothesis import given

from gapkopt.methods.belief.messages import (
    BREAK_LOSS,
    EXCESS_LOSS,
    LoadLimit,
    Workspace,
    new_workspace,
    send,
)
from gapkopt.native.jit import kernel
from tests.support import SEEDS


@kernel
def call_send(workspace: Workspace, count: int, limit: LoadLimit):
    return send(workspace, count, limit)


@given(SEEDS)
def test_table_messages_match_enumeration(seed):
    random, workspace = np.random.default_rng(seed), new_workspace(5)
    weight, chance = random.integers(1, 10, 5), random.uniform(0.2, 0.8, 5)
    workspace.weight[:], workspace.chance[:] = weight, chance
    upper = int(weight.sum() * 0.6) + 5
    call_send(workspace, 5, LoadLimit(0.0, float(upper), 0.1, True))
    subsets = np.array(list(itertools.product([False, True], repeat=5)))
    loads, likelihood = subsets @ weight, np.where(subsets, chance, 1 - chance)
    beyond = np.where(loads > upper, BREAK_LOSS + EXCESS_LOSS * (loads - upper) / weight.max(), 0)
    worth = likelihood.prod(axis=1) * np.exp(0.1 * np.minimum(loads, upper) - beyond)
    cavity = worth[:, None] / likelihood
    assert workspace.message == pytest.approx(
        (cavity * subsets).sum(0) / (cavity * ~subsets).sum(0), 0.02
    )
