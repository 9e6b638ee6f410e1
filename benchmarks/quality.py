"""The suites that judge answers. Each returns a table."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from benchmarks import solutions
from benchmarks.agreement import compare
from benchmarks.cases import Case, gap_percent, listing, names, public
from benchmarks.families import FAMILIES, family
from benchmarks.peers import PEERS
from benchmarks.report import draw_gaps, percent, table
from benchmarks.runner import Record, Runner

SHORT, LONG, OPEN = 1, 10, 120
"""The time limits, in seconds."""


def _cases(runner: Runner, group: Any) -> list[Case]:
    if not (chosen := runner.chosen(names(group))):
        raise SystemExit(f"No instance of the group {group!r} matches {runner.pattern!r}.")
    return list(map(public, chosen))


def _gaps(records: Sequence[Record]) -> list[float]:
    return [gap_percent(r.case, r.objective) for r in records if r.objective is not None]


def _cost(record: Record) -> float:
    return math.inf if record.objective is None else record.objective


def _listed(name: str, column: str = "best_known") -> int:
    return int(listing()[name][column])


def _on_hard(runner: Runner) -> dict[str, list[Record]]:
    cases = _cases(runner, "hard")
    own = {f"gapkopt, {t} s": runner.run("gapkopt", cases, t, runner.seeds) for t in (SHORT, LONG)}
    return own | {f"{peer}, {LONG} s": runner.run(peer, cases, LONG) for peer in PEERS}


def hard(runner: Runner) -> str:
    """Compare the solvers on the hard set; each figure is the mean over the seeds."""
    runs = _on_hard(runner)
    theirs = [runs[f"{peer}, {LONG} s"] for peer in PEERS]
    best = {each[0].case: min(map(_cost, each)) for each in zip(*theirs, strict=True)}

    def row(records: list[Record]) -> list[str]:
        seeds = {record.seed for record in records}
        gaps = [_gaps([r for r in records if r.seed == seed]) or [math.nan] for seed in seeds]
        counts = (
            len(_gaps(records)),
            _gaps(records).count(0),
            sum(r.proven for r in records),
            sum(r.objective is not None and r.objective <= best[r.case] for r in records),
        )
        feasible, *others = (f"{count / len(seeds):.3g}" for count in counts)
        return [feasible, percent(fmean(map(fmean, gaps))), percent(fmean(map(max, gaps))), *others]

    header = f"Of {len(best)}", "Feasible", "Mean gap", "Worst gap", "At best known", "Proven"
    rows = ([name, *row(records)] for name, records in runs.items())
    return table([*header, "No worse than every peer"], rows)


def draw_hard(runner: Runner) -> None:
    """Draw the gap against time on the hard set."""
    runs = _on_hard(runner)
    draw_gaps({solver: runs[f"{solver}, {LONG} s"] for solver in ("gapkopt", *PEERS)}, LONG)


def instances(runner: Runner) -> str:
    """List each solver's cost above the best known on each instance of the hard set."""
    runs = _on_hard(runner)

    def above(name: str, records: list[Record]) -> str:
        costs = [_cost(record) - _listed(name) for record in records if record.case == name]
        return ", ".join(f"{cost:.0f}" if cost < math.inf else "none" for cost in costs)

    chosen = runner.chosen(names("hard"))
    rows = ([name, _listed(name), *(above(name, own) for own in runs.values())] for name in chosen)
    return table(["Instance", "Best known", *runs], rows)


def default(runner: Runner) -> str:
    """Call `solve` with no options on every public instance."""
    chosen = runner.chosen(listing())
    records = runner.run("gapkopt", map(public, chosen), None)
    hard_ones = [record for record in records if record.case in names("hard")] or records
    figures = {
        "Feasible": f"{len(_gaps(records))} of {len(records)}",
        "Proven optimal": sum(record.proven for record in records),
        "Mean gap, hard set": percent(fmean(_gaps(hard_ones))),
        "Mean time, hard set": f"{fmean(record.seconds for record in hard_ones):.2f} s",
        "Longest time": f"{max(record.seconds for record in records):.2f} s",
    }
    return table(list(figures), [list(figures.values())])


def proofs(runner: Runner) -> str:
    """Count the proofs on types A to E."""
    records = runner.run("gapkopt", _cases(runner, "ae"), LONG, runner.seeds)

    def row(seed: int) -> list[object]:
        own = [record for record in records if record.seed == seed]
        false = sum((r.bound or 0) > _listed(r.case) for r in own)
        return [seed, f"{sum(r.proven for r in own)} of {len(own)}", false]

    header = "Seed", f"Proven optimal in {LONG} s", "Bounds above a best known value"
    return table(header, map(row, runner.seeds))


def small(runner: Runner) -> str:
    """Time the proofs of the small set."""
    cases = _cases(runner, "small")
    runs = {solver: runner.run(solver, cases, None) for solver in ("gapkopt", *PEERS)}
    times = {solver: sum(record.seconds for record in own) for solver, own in runs.items()}

    def row(solver: str) -> list[object]:
        proven = sum(r.proven and r.objective == _listed(r.case) for r in runs[solver])
        return [solver, proven, f"{times[solver]:.2f} s", f"{times[solver] / times['gapkopt']:.0f}"]

    return table(["Solver", "Proven optimal", "Total time", "Times gapkopt's"], map(row, runs))


def agreement(runner: Runner) -> str:
    """Compare with HiGHS on small random instances."""
    counts = runner.probe(compare, 2000)
    wrong = [verdict for verdict in counts if verdict.startswith("wrong")]
    kinds = ["same optimum", "both infeasible", "gapkopt better"]
    header = [kind.capitalize() for kind in kinds[:2]] + ["gapkopt better", "gapkopt wrong"]
    return "\n\n".join([table(header, [[*(counts.get(k, 0) for k in kinds), len(wrong)]]), *wrong])


def paper(runner: Runner) -> str:
    """Compare `method="kopt"` with the paper's own results."""
    records = runner.run("kopt", _cases(runner, "paper"), None)
    reported = [gap_percent(r.case, _listed(r.case, "paper")) for r in records]
    gaps = {"The paper": reported, '`method="kopt"`': _gaps(records)}
    rows = ([name, len(own), own.count(0), percent(fmean(own))] for name, own in gaps.items())
    return table(["", "Feasible", "Optima", "Mean shortfall"], rows)


def families(runner: Runner) -> str:
    """Compare with HiGHS on the generated families."""
    cases = [case for name in runner.chosen(FAMILIES) for case in family(name)]
    ours, theirs = runner.run("gapkopt", cases, SHORT), runner.run("HiGHS", cases, LONG)

    def row(case: Case, own: Record, other: Record) -> list[str]:
        shown = ["none" if r.objective is None else f"{r.objective:.8g}" for r in (own, other)]
        if own.objective is None or own.bound is None:
            return [case.name, *shown, "", "no answer"]
        sign = 1 if case.sense == "min" else -1
        lead = math.inf if other.objective is None else sign * (other.objective - own.objective)
        verdict = "better" if lead > 1e-6 else "worse" if lead < -1e-6 else "same"
        return [case.name, *shown, percent(100 * abs(own.bound / own.objective - 1)), verdict]

    header = "Family", f"gapkopt, {SHORT} s", f"HiGHS, {LONG} s", "Certified gap", "gapkopt is"
    return table(header, map(row, cases, ours, theirs))


def still_open(runner: Runner) -> str:
    """Run the instances whose listed value is unproven, and store any better solution."""
    rows = []
    for record in runner.run("gapkopt", _cases(runner, "open"), OPEN):
        name = record.case
        solutions.offer(name, record.agent_of)
        found = f"{_cost(record):.0f}", f"{record.bound or 0:.0f}"
        rows.append([name, _listed(name), _listed(name, "best_bound"), *found])
    return table(["Instance", "Listed value", "Listed bound", "Found", "Bound"], rows)
