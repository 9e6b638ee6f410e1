import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gapkopt.methods.proof.knapsack import Knapsack, new_knapsack, pack
from gapkopt.methods.proof.lagrange import StepRule, ascend, new_ascent
from gapkopt.methods.proof.probing import probe_pairs
from gapkopt.native.jit import kernel, new_stop
from tests.support import SEEDS, arguments, feasible_solutions


@kernel
def call_pack(knapsack: Knapsack, count: int, room: int):
    return pack(knapsack, count, room)


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(1, 30)), max_size=8), st.integers(12, 40))
def test_pack_finds_the_best_packing(items, room):
    sizes, profits = np.array(items).reshape(-1, 2).T
    knapsack = new_knapsack(len(items), room)
    knapsack.size[: len(items)], knapsack.profit[: len(items)] = sizes, profits
    subsets = np.array(list(itertools.product([0, 1], repeat=len(items))))
    best = (subsets @ profits)[subsets @ sizes <= room].max()
    assert call_pack(knapsack, len(items), room)[0] == best == profits[knapsack.taken].sum()
    assert sizes[knapsack.taken].sum() <= room


@given(arguments(), SEEDS)
def test_any_multipliers_give_valid_pair_bounds(given, seed):
    form, solutions = feasible_solutions(given)
    problem, stop = form.problem, new_stop()
    size = len(problem.job_start) - 1 + problem.upper.size
    multipliers = np.random.default_rng(seed).normal(size=size)
    ascent = new_ascent(problem, multipliers, np.full(problem.upper.size, 0.01))
    bound, *_ = ascend(problem, ascent, StepRule(seed % 30 + 1, 1.0, 0.9, 1.5, 0.9), 1e300, stop)
    probe_pairs(problem, ascent, stop)
    for solution in solutions:
        pair_bound = bound + max(ascent.with_pair[solution.pair_of].max(), 0)
        assert pair_bound <= solution.cost + 1e-9 * (1 + abs(solution.cost))
