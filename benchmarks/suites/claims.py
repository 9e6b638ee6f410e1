"""Whether gapkopt's claims are true, on small cases."""

import sys
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from typing import Any

from benchmarks import agreement, ours
from benchmarks.awkward import FEATURES, mixed_case
from benchmarks.problem import Case
from benchmarks.records import Solver
from benchmarks.report import Tables, table, with_notes
from benchmarks.runner import Runner
from benchmarks.worker import CallFailedError

SHOWN = 5
"""So many wrong cases are pared down and printed as code."""

Check = Callable[[Case, Mapping[str, Any]], str]
"""Returns a verdict on a case, given options of `solve`. A bad one starts with "wrong"."""


def solving(case: Case, options: Mapping[str, Any]) -> str:
    """Judge `solve`, with each method unless the options name one."""
    calls = [options] if "method" in options else [{**own, **options} for own in agreement.CALLS]
    return agreement.verdict(case, calls)


def _judge(check: Check, case: Case, options: Mapping[str, Any], *, pare: bool) -> str:
    said = check(case, options)
    if not (pare and said.startswith("wrong")):
        return said

    def is_wrong(simpler: Case) -> bool:
        again = check(simpler, options)
        return again.startswith("wrong") and ("raises" in again) == ("raises" in said)

    case = agreement.pared(case, is_wrong)
    return f"{check(case, options)}\n\n```py\n{ours.as_code(case)}\n```"


def _judge_seed(
    check: Check, seed: int, features: Collection[str], options: Any, pare: bool
) -> str:
    return _judge(check, mixed_case(seed, features), options, pare=pare)


def suite(name: str, check: Check, count: int, runner: Runner) -> Tables:
    """Count the verdicts. `--without` leaves features out."""
    features, rows, notes = FEATURES - set(runner.without), [], list[str]()
    for solver in runner.line_up([Solver()]):
        counts = Counter[str]()
        for seed in runner.numbers(count):
            task = check, seed, features, solver.options, counts["wrong"] < SHOWN
            try:
                said = runner.worker(solver).call(
                    _judge_seed, *task, patience=6 * agreement.SECONDS
                )
            except CallFailedError as error:
                code = ours.as_code(mixed_case(seed, features))
                said = f"wrong: seed {seed}: {error}\n\n```py\n{code}\n```"
            counts[said.partition(":")[0]] += 1
            if said.startswith("wrong"):
                notes.append(f"**Wrong**{said.removeprefix('wrong')}")
                print(said.partition("\n")[0], file=sys.stderr, flush=True)
        right = ", ".join(f"{own} {kind}" for kind, own in counts.most_common() if kind != "wrong")
        rows.append([name, solver.label, counts.total(), counts["wrong"], right])
    return {
        name: with_notes(table(["Problem", "Solver", "Cases", "Wrong", "The rest"], rows), notes)
    }
