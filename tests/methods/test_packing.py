"""Each bound and search on a packing by itself, against brute force and against HiGHS."""

import itertools
from fractions import Fraction

import highspy
import numpy as np
import pytest

from benchmarks.awkward import NUMBERS, mixed_case
from gapkopt import Assignment, Instance, replicate
from gapkopt.methods.packing import streams
from gapkopt.methods.packing.cover import climb
from gapkopt.methods.packing.resources import with_functions, with_worth
from gapkopt.methods.packing.whole import cheapest_cover
from gapkopt.methods.patterns import kinds, search
from gapkopt.native.jit import new_stop
from gapkopt.rules import packing as lowering
from gapkopt.solver import bundles
from tests.strategies import brute_force, build
from tests.twins import form_of

RULES = NUMBERS | {"resources", "allowed", "unassigned", "opening_costs", "max_agents"}
RULES |= {"together", "apart", "job_copies", "agent_copies"}


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    monkeypatch.setattr(lowering, "SAVING", 1e-9)
    monkeypatch.setattr(streams, "SLICE", 300_000)
    monkeypatch.setattr(search, "MANY_TIMES", 0)
    monkeypatch.setattr(bundles, "SAVING", 1)


def outcomes(lowered):
    """Yield each stream's name, with its best bound as a value and its last solution."""
    stop, known = new_stop(), streams.Known(None, np.zeros_like(lowered.overload))
    for name, stream, slices in [
        ("covers", streams.covers(lowered, stop), 999),
        ("patterns", streams.patterns(lowered, 0, np.inf, stop), 60),
        ("auctions", streams.auctions(lowered, 1, stop), 10),
        ("bundles", bundles.bundles(lowered, 0, stop), 1),
    ]:
        bound, found = -1.0, None
        next(stream)
        for _ in range(slices):
            try:
                news = stream.send(known)
            except StopIteration:
                break
            bound, found = max(bound, news.bound), found if news.bin_of is None else news.bin_of
            known = known if news.price is None else known._replace(price=news.price)
        is_refuted = bound > lowered.ceiling
        yield name, np.inf if is_refuted else lowered.offset + lowered.unit * Fraction(bound), found


@pytest.mark.parametrize("seed", range(80))
def test_no_bound_passes_the_optimum_and_solutions_are_feasible(seed):
    case = mixed_case(5 * seed + seed % 4, RULES)
    instance, best = build(case), brute_force.optimum(case)
    best = np.inf if best is None else case.sign * best
    for name, bound, found in outcomes(lowered := lowering.lower_packing(instance)):
        assert bound <= best + 1e-12 * abs(best), name
        if found is not None and not (name == "patterns" and instance.apart):
            assert Assignment(instance, lowered.agent_of(found)).feasible, name


def least_by_patterns(weights, demand, rooms, supply, opening):
    """Let HiGHS choose among all patterns."""
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    counts = np.array(list(itertools.product(range(7), repeat=len(demand))))
    fitting = [counts[(counts @ weights.T <= room).all(axis=1)] for room in rooms.T]
    uses = [highs.addIntegrals(len(x), obj=float(c)) for x, c in zip(fitting, opening, strict=True)]
    for use, most in zip(uses, supply, strict=True):
        highs.addConstr(use.sum() <= most)
    for job, need in enumerate(demand):
        highs.addConstr(
            sum((u * x[:, job]).sum() for u, x in zip(uses, fitting, strict=True)) >= int(need)
        )
    highs.run()
    return highs.getObjectiveValue()


@pytest.mark.parametrize("seed", range(12))
def test_cut_lists_agree_with_highs(seed):
    random, r, scale = np.random.default_rng(seed), 1 + seed % 2, [1, np.pi, 1e9][seed % 3]
    weights, rooms = random.integers(17, 60, (r, 4)), random.integers(60, 100, (r, 3))
    demand, supply, opening = random.integers(5, 200, 4), [40, 90, 800], random.integers(5, 12, 3)
    best = least_by_patterns(weights, demand, rooms, supply, opening)
    pieces = Instance(
        0, scale * weights[:, None], scale * rooms, sense="min", opening_costs=opening
    )
    instance = replicate(pieces, demand, agents=supply, apart=False)
    for name, bound, found in outcomes(lowered := lowering.lower_packing(instance)):
        assert bound <= round(best), name
        if name == "patterns":
            assert bound >= 0.98 * best
            assert Assignment(instance, lowered.agent_of(found)).objective <= 1.01 * best


@pytest.mark.parametrize("seed", range(30))
def test_derived_resources_forbid_no_pattern(seed):
    random, r = np.random.default_rng(seed), 1 + seed % 4
    scale = [1, 1e-7, 12345, 1e11 + 1, np.e][seed % 5]
    weights, rooms = random.integers(0, 40, (r, 1, 5)), random.integers(30, 99, (r, 3))
    pieces = Instance(0, scale * weights, scale * rooms, sense="min", opening_costs=1)
    lowered = lowering.lower_packing(replicate(pieces, 3, agents=9, apart=False))
    own, counts = lowered.packing, np.array(list(itertools.product(range(4), repeat=5)))
    counts = counts[:, : len(own.demand)]
    derived = with_worth(lowered, own, random.uniform(-1, 5, len(own.demand)))
    for packing in filter(None, (derived, with_functions(own, lowered.whole, own.supply * 1.0))):
        fits = (counts @ packing.weight[0])[:, None] <= packing.room
        assert (fits[..., :r].all(axis=2) == fits.all(axis=2)).all()


def test_three_items_of_over_a_quarter_fill_a_bin():
    sizes = np.random.default_rng(0).uniform(0.251, 0.33, 3000)
    lowered = lowering.lower_packing(
        Instance(0, sizes, np.ones(1500), sense="min", opening_costs=1)
    )
    *_, plain = climb(lowered.packing, lowered.overload, np.inf)
    assert plain.bound < 900
    assert 999 < next(outcomes(lowered))[1] <= 1000


@pytest.mark.parametrize("seed", range(20))
def test_whole_bins_cover_a_need_for_no_less(seed):
    random = np.random.default_rng(seed)
    cost, supply, holds = random.integers(0, 9, 3), random.integers(1, 5, 3), random.random(3)
    counts = np.array(list(itertools.product(*(range(x + 1) for x in supply))))
    need = random.uniform(0, holds @ supply)
    best = (counts @ cost)[counts @ holds >= need].min()
    bound = max(best - 2.5, 0.5)
    assert not best or cheapest_cover(cost * 1.0, supply * 1.0, holds, need, bound) == best


def test_too_many_distinct_agents_are_not_sorted_into_families(monkeypatch):
    random = np.random.default_rng(0)
    values, weights = random.integers(1, 99, (2, 5000, 10))
    monkeypatch.delattr(kinds, "_families")
    assert kinds.group(form_of(Instance(values, weights, 99, sense="min", opening_costs=5))) is None
