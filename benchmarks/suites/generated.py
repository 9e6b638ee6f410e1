"""The suites on generated instances, against peers and against gapkopt's own bounds."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

import attrs
import numpy as np

from benchmarks import families, flows, large
from benchmarks.comparison import GREEDY, Comparison
from benchmarks.drawing import counting
from benchmarks.drawing.wide import wide
from benchmarks.problem import Case
from benchmarks.records import Solver
from benchmarks.runner import Runner
from benchmarks.shapes import shape

BOUNDS = "Cases", "Answered", "Proven", "Certified gap"
RIVALS = *BOUNDS, "gapkopt ahead", "gapkopt behind", "Worst loss"
RACE = "Cases", "Proven", "Total time", "Longest time", "gapkopt late"
FLOWS = "Proven", "Mean time", "Peak memory"
SIZE = "Certified gap", "Mean time", "Peak memory", "Memory gained", "gapkopt behind"

ONE, TEN = Solver(seconds=1), Solver(seconds=10)
KOPT = Solver("kopt", 5, {"method": "kopt"}, on_request=True)
GENERAL = Solver("HiGHS", 5), Solver("CP-SAT", 5, on_request=True), GREEDY

Draw = Callable[[int], Case]


def _drawn(draw: Draw, count: int) -> Callable[[Runner], Iterable[Case]]:
    return lambda runner: runner.drawn(draw, count)


def _kinds(draws: Mapping[str, Draw], count: int = 1) -> Callable[[Runner], Iterable[Case]]:
    """Return some cases of each kind, which is their family."""

    def each(runner: Runner) -> Iterator[Case]:
        for kind in runner.chosen(draws):
            for seed in runner.numbers(count):
                yield attrs.evolve(draws[kind](seed), name=f"{kind}, seed {seed}", family=kind)

    return each


def _families(runner: Runner) -> Iterator[Case]:
    for name in runner.chosen(families.FAMILIES):
        for seed in runner.numbers(1):
            yield from families.family(name, seed)


def _flow(name: str, seed: int) -> Case:
    return flows.FLOWS[name](np.random.default_rng(seed))


def _matching(name: str, seed: int) -> Case:
    return flows.counted("min", flows.MATCHINGS[name](np.random.default_rng(seed)), 0, 1)


def _to_gap(name: str, draws: Mapping[str, Draw], seconds: float, gap: float) -> Comparison:
    return Comparison(name, _kinds(draws), [Solver("gapkopt", seconds, {"gap_limit": gap})], SIZE)


IDLE = "no rule", "a limit that cannot bind", "a budget with room"
WEAK = {
    "type D, three resources, 8×80": families.three_resources,
    "type C, floats, 10×100": families.float_type_c,
}

SHAPES = [
    Comparison("plain", _drawn(partial(shape, "plain"), 300), [ONE, *GENERAL, KOPT], RIVALS),
    Comparison("costs", _drawn(partial(shape, "costs"), 200), [ONE, *GENERAL], RIVALS),
    Comparison("rules", _drawn(partial(shape, "rules"), 200), [ONE, *GENERAL], RIVALS),
]
OTHERS = [
    Comparison("goals", _drawn(partial(shape, "goals"), 100), [ONE, *GENERAL], RIVALS),
    Comparison("wide", _drawn(wide, 100), [ONE, GREEDY], (*RIVALS, "First answer", "Longest time")),
    Comparison("families", _families, [ONE, Solver("HiGHS", 10), GREEDY], RIVALS),
    Comparison(
        "quorum_draws", _drawn(counting.quorums, 20), [ONE, Solver("HiGHS", 10), GREEDY], RIVALS
    ),
    Comparison("knapsack_draws", _drawn(families.generated_knapsacks, 100), [ONE, GREEDY], RIVALS),
    Comparison("bounds", _kinds(WEAK, 5), [TEN], BOUNDS),
    Comparison(
        "idle",
        _kinds({rule: partial(families.with_idle_rule, rule=rule) for rule in IDLE}, 6),
        [ONE],
        ("Cases", "Summed distance"),
    ),
    Comparison("counting", _drawn(counting.counting, 100), [TEN, Solver("HiGHS", 10)], RACE),
    Comparison("seniors", _drawn(flows.seniors, 3), [TEN], RACE),
    Comparison(
        "flows",
        _kinds({name: partial(_flow, name) for name in flows.FLOWS}),
        [Solver(), Solver("OR-Tools")],
        FLOWS,
        calls=5,
    ),
    Comparison(
        "matchings",
        _kinds({f"one-to-one, {name}": partial(_matching, name) for name in flows.MATCHINGS}),
        [Solver(), Solver("SciPy")],
        FLOWS,
        calls=5,
    ),
]
SCALE = [
    _to_gap("dense", {f"100×{n:,}": partial(large.dense, n=n) for n in (10**4, 10**5)}, 120, 1e-4),
    _to_gap(
        "sparse", {f"1,000×{n:,}": partial(large.sparse, n=n) for n in (10**5, 10**6)}, 120, 5e-4
    ),
    _to_gap("large", {"1,000 sites": large.sites, "1,000 hosts": large.hosts}, 60, 0.01),
    Comparison("items", _kinds({"10 knapsacks": large.knapsacks}), [ONE, GREEDY], SIZE),
    Comparison(
        "equal_bins",
        _kinds({f"{n // 2:,} equal bins": partial(large.equal_bins, n=n) for n in (10**4, 10**5)}),
        [TEN, GREEDY],
        SIZE,
    ),
    Comparison(
        "million",
        _kinds({"a million jobs": partial(large.sparse, n=10**6)}),
        [Solver(seconds=3), Solver("kopt", 3, KOPT.options)],
        SIZE,
    ),
]
