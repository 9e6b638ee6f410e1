"""What a host program notices: latency, overrun, threads and reading speed."""

import tempfile
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

import attrs
import numpy as np

from benchmarks import families, flows, large, ours
from benchmarks.cases import gap_percent, public
from benchmarks.comparison import Probes
from benchmarks.measuring import Figures, timed
from benchmarks.problem import Case
from benchmarks.suites.lopsided import delay_to_ctrl_c
from benchmarks.sums import SumLimit

METHODS = "auto", "exact", "kopt"


def first_answer(seed: int, count: int | None) -> Figures:
    """Time the first answer within 1 % of the best known, from arrays."""

    def wait_for(case: Case) -> None:
        def is_close(progress: Any) -> bool:
            found = progress.objective
            return found is not None and gap_percent(case.name, found) <= 1

        ours.library().solve(ours.build(case), time_limit=10, seed=seed, callback=is_close)

    slowest = max(timed(wait_for, public(f"{kind}801600")) for kind in "cde")
    return {"First answer within 1 % on 80×1600, slowest of C, D and E (s)": slowest}


def _kinds(seed: int) -> list[Case]:
    """Return a small case for each of several methods."""
    plain = families.with_idle_rule(seed, "no rule")
    plain = attrs.evolve(plain, values=plain.values[:6, :30], weights=plain.weights[:, :6, :30])
    plain = attrs.evolve(plain, upper=plain.upper[:, :6])
    changes: list[dict[str, Any]] = [
        {"values": plain.values / 3, "weights": plain.weights / 1.1},
        {"opening_costs": np.full(6, 50)},
        {"peak_cost": np.ones(1)},
        {"apart": [[0, 1, 2]], "limits": (SumLimit(plain.values % 7, most=80),)},
    ]
    others = flows.counted("min", plain.values, 0, 5), large.equal_bins(seed, 40)
    return [plain, *(attrs.evolve(plain, **own) for own in changes), *others]


def first_calls(seed: int, count: int | None) -> Figures:
    """Time the first call of each kind against the second, which does the same work."""
    solve = partial(ours.library().solve, effort=0.1, threads=1)
    instances = map(ours.build, _kinds(seed))
    extra = max(timed(solve, instance) - timed(solve, instance) for instance in instances)
    return {"A first call over the second, worst of seven kinds (ms)": 1000 * extra}


def _inner_loop(m: int, n: int, seed: int, count: int) -> list[float]:
    gapkopt = ours.library()

    def call(k: int) -> float:
        drawn = gapkopt.generate("CDE"[k % 3], m, n, seed=count * seed + k)
        arrays = drawn.values, drawn.weights, drawn.capacities
        return timed(lambda: gapkopt.solve(gapkopt.Instance(*arrays, sense="min")))

    return [1000 * call(k) for k in range(count)]


def tiny_solves(seed: int, count: int | None) -> Figures:
    """Build and solve 10,000 small instances of types C, D and E, in each of two sizes."""
    figures = {}
    for m, n in ((4, 12), (5, 20)):
        times = _inner_loop(m, n, seed, count or 10_000)
        figures[f"Build and solve {m}×{n}, mean (ms)"] = fmean(times)
    return figures


def two_threads(seed: int, count: int | None) -> Figures:
    """Compare thread counts; without a time limit they make the very same runs."""
    solve = partial(ours.library().solve, effort=6, seed=seed)
    batch = [ours.build(public(name)) for name in ("d20200", "d30900", "d801600")]
    one, two = (sum(timed(solve, own, threads=threads) for own in batch) for threads in (1, 2))
    return {"Speed on two threads, against one (times)": one / two}


def stopping(seed: int, count: int | None) -> Figures:
    """Measure by how much the time limit is passed, and the answer to Ctrl-C."""
    solve = partial(ours.library().solve, seed=seed)

    def overrun(instance: Any, *limits: float) -> float:
        calls = ((method, limit) for method in METHODS for limit in limits)
        return max(0, *(timed(solve, instance, method=m, time_limit=t) - t for m, t in calls))

    usual, huge = ours.build(public("d801600")), ours.build(large.sparse(seed, 10**6))
    exact = partial(solve, usual, method="exact")
    return {
        "Worst overrun of `time_limit` on 80×1600, any method (s)": overrun(
            usual, 0.01, 0.1, 0.3, 1
        ),
        "Worst overrun of 5 s on a million jobs, any method (s)": overrun(huge, 5),
        "Worst answer to Ctrl-C on 80×1600 (s)": max(
            delay_to_ctrl_c(exact, after) for after in (0.02, 0.2, 0.7, 2)
        ),
    }


def stages(seed: int, count: int | None) -> Figures:
    """Time the paper's repair and improvement on large instances."""
    gapkopt = ours.library()

    def assigned(kind: str, m: int, n: int) -> Any:
        return gapkopt.assign(gapkopt.reduce(gapkopt.generate(kind, m, n, seed=seed)))

    starts = (gapkopt.repair(assigned(kind, 80, 1600)) for kind in "CDE")
    return {
        "`repair` on type D, 40×2000 (s)": timed(gapkopt.repair, assigned("D", 40, 2000)),
        "`improve` on 80×1600, slowest of C, D and E (s)": max(
            timed(gapkopt.improve, start) for start in starts
        ),
    }


def reading(seed: int, count: int | None) -> Figures:
    """Time the readers."""
    gapkopt, figures = ours.library(), {}
    sizes = {"80×1600 as OR-Library text": (80, 1600, "a.txt")}
    sizes["a CSV file of a million rows"] = 100, 10_000, "a.csv"
    with tempfile.TemporaryDirectory() as folder:
        for what, (agents, jobs, name) in sizes.items():
            gapkopt.write(gapkopt.generate("D", agents, jobs, seed=seed), Path(folder, name))
            figures[f"Read {what} (s)"] = timed(gapkopt.read, Path(folder, name), sense="min")
    return figures


SUITE = Probes(
    "embedding", [first_calls, first_answer, tiny_solves, two_threads, stopping, stages, reading]
)
