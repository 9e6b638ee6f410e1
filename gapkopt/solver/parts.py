"""The parts that are compiled one by one, and their rehearsals.

A rehearsal calls a part's kernels on a tiny instance, with every signature that a solve can use.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem, Solution, evaluate
from gapkopt.form.restrict import restrict
from gapkopt.form.selection import select_all
from gapkopt.form.translation import Translation, translate
from gapkopt.methods.annealing import run as annealing
from gapkopt.methods.annealing.candidate import Candidate, Scales
from gapkopt.methods.annealing.landscape import best_fit
from gapkopt.methods.belief import run as belief
from gapkopt.methods.belief.scopes import draw_group
from gapkopt.methods.belief.shortlist import whole_scope
from gapkopt.methods.crossover import cross
from gapkopt.methods.exchange.driver import improved, repaired
from gapkopt.methods.exchange.tabu import TabuSettings, tabu_search
from gapkopt.methods.flow import method as flow
from gapkopt.methods.patterns import method as patterns
from gapkopt.methods.pooling import method as pooling
from gapkopt.methods.proof.agent_tree import AgentTree
from gapkopt.methods.proof.branch import explore, new_tree
from gapkopt.methods.proof.lagrange import ascend, new_ascent
from gapkopt.methods.proof.packing import new_blend, new_packer
from gapkopt.methods.proof.probing import probe_pairs
from gapkopt.methods.proof.propagation import Rules, folded_part
from gapkopt.methods.proof.prover import QUICK
from gapkopt.model.assignment import Assignment
from gapkopt.model.instance import Instance
from gapkopt.model.limit import Limit
from gapkopt.native.jit import new_stop
from gapkopt.prices.lbfgs import find_prices
from gapkopt.prices.prices import free_prices
from gapkopt.prices.rows import find_pairs

COSTS = [[1, 2, 3], [2, 1, 2]]


class Part(NamedTuple):
    """Kernels that are needed together."""

    rehearse: Callable[[], object]
    needs: tuple[str, ...] = ()
    runs_uncompiled: bool = False  # only in the caller's thread, and to the same last bit


def _overfull() -> Instance:
    """Return an instance that no repair can mend, so that every repair is tried."""
    return Instance(COSTS, [2, 2, 2], [3, 3], sense="min")


def _plain() -> Problem:
    return translate(_overfull()).problem


def _ruled() -> Translation:
    apart, limits = [[1, 2], [0, 1]], [Limit(COSTS, most=9)]
    return translate(Instance(COSTS, [1, 2, 2], 4, sense="min", apart=apart, limits=limits))


def _any_solution(problem: Problem) -> Solution:
    return evaluate(problem, problem.job_start[:-1].copy())


def _translation() -> None:
    _any_solution(_plain())
    ruled = _ruled()
    ruled.evaluate(ruled.problem.job_start[:-1].copy())


def _prices() -> None:
    find_prices(_plain(), new_stop())


def _row_prices() -> None:
    ruled = _ruled()
    find_pairs(ruled.problem, *np.zeros((3, 0), np.int64))
    find_prices(ruled.problem, new_stop(), ruled.extras)


def _explore(problem: Problem, rules: Rules | None, *, searched: bool = False) -> None:
    packer = new_packer(problem, new_blend(problem.upper, problem.upper)) if searched else None
    ascent, stop = new_ascent(problem, np.zeros(5), np.zeros(2), packer), new_stop()
    free_prices(problem)
    restrict(problem, np.arange(6))
    ascend(problem, ascent, QUICK.node, 0.0, stop)
    probe_pairs(problem, ascent, stop)
    tree = new_tree(problem, ascent.best, 0.0, QUICK.node)
    explore(problem, rules, tree, ascent, 0.0, 1.0, 0, stop)


def _proof_with_rules(*, searched: bool = False) -> None:
    ruled = _ruled()
    folded = find_prices(ruled.problem, new_stop(), ruled.extras).folded
    assert ruled.extras
    assert folded
    _, rules = folded_part(ruled.problem, ruled.extras, folded, np.arange(6), 0.0)
    _explore(ruled.problem, rules, searched=searched)


def _agent_tree() -> None:
    translation = translate(Instance(COSTS, [1, 2, 2], 4, sense="min", opening_costs=1))
    prices = find_prices(translation.problem, new_stop(), translation.extras)
    AgentTree(translation, prices, QUICK).advance(math.inf, 1, new_stop())


def _belief() -> None:
    problem = _plain()
    prices, solution = free_prices(problem), _any_solution(problem)
    plan = belief.Plan(1.0, 1.0, 0.0, 0.0, whole_scope(problem), 0)
    belief.run(problem, prices, plan, new_stop())
    draw_group(problem, prices, solution, np.random.default_rng(0))


def _tabu() -> None:
    problem = _plain()
    ones = np.ones_like(problem.upper)
    settings = TabuSettings(ones, ones, ones, 1)
    tabu_search(problem, _any_solution(problem).pair_of, settings, 0, new_stop())


def _crossover() -> None:
    problem = _plain()
    cross(problem, _any_solution(problem), _any_solution(problem))


def _annealing(translation: Translation) -> None:
    problem, extras, stop = translation.problem, translation.extras, new_stop()
    first, prices = best_fit(translation, stop), find_prices(problem, stop, extras)
    candidate = Candidate(select_all(problem, extras), prices, first.pair_of)
    landscape, plan = candidate.plan(Scales(1.0, 1.0, 0.0, False), False, np.random.default_rng(0))
    annealing.run(landscape, plan._replace(work=1), stop)


def _paper() -> None:
    improved(repaired(Assignment(_overfull(), [0, 0, 0])), 1)


PARTS = {
    "patterns": Part(patterns.rehearse),
    "belief": Part(_belief, ("tabu", "prices", "crossover")),
    "proof": Part(lambda: _explore(_plain(), None), runs_uncompiled=True),
    "packer": Part(lambda: _explore(_plain(), None, searched=True), ("proof",)),
    "packer with rules": Part(lambda: _proof_with_rules(searched=True), ("packer", "extras proof")),
    "extras": Part(lambda: _annealing(_ruled()), ("annealing", "extras proof")),
    "extras proof": Part(
        _proof_with_rules, ("proof", "agent tree", "row prices"), runs_uncompiled=True
    ),
    "annealing": Part(lambda: _annealing(translate(_overfull())), ("prices", "crossover")),
    "flow": Part(flow.rehearse, runs_uncompiled=True),
    "pooling": Part(pooling.rehearse),
    "paper": Part(_paper, ("tabu", "prices", "translation")),
    "agent tree": Part(_agent_tree),
    "tabu": Part(_tabu),
    "prices": Part(_prices),
    "row prices": Part(_row_prices),
    "crossover": Part(_crossover),
    "translation": Part(_translation, runs_uncompiled=True),
}
"""The slowest to compile come first, so that two processes end at about the same time."""


def with_needs(parts: Iterable[str]) -> list[str]:
    """Return these parts and all that they need, in the order of `PARTS`."""
    wanted = {each for part in parts for each in (part, *with_needs(PARTS[part].needs))}
    return [part for part in PARTS if part in wanted]
