"""Whether gapkopt's claims are true, on small cases."""

import sys
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

from benchmarks import agreement, ours, questions
from benchmarks.awkward import FEATURES, mixed_case, seeded
from benchmarks.problem import Case
from benchmarks.records import Solver
from benchmarks.report import Tables, table, with_notes
from benchmarks.runner import Runner
from benchmarks.worker import CallFailedError

SHOWN = 5
"""So many wrong cases are pared down and printed as code."""

Draw = Callable[[int, Collection[str]], Case]
Check = Callable[[Case, Mapping[str, Any]], str]
"""Returns a verdict on a case, given options of `solve`. A bad one starts with "wrong"."""


def _solving(case: Case, options: Mapping[str, Any]) -> str:
    """Judge `solve`, with each method unless the options name one."""
    calls = [options] if "method" in options else [{**own, **options} for own in agreement.CALLS]
    return agreement.verdict(case, calls)


def _judge(check: Check, case: Case, options: Mapping[str, Any], pare: bool) -> str:
    said = check(case, options)
    if not (pare and said.startswith("wrong")):
        return said

    def is_wrong(simpler: Case) -> bool:
        again = check(simpler, options)
        return again.startswith("wrong") and ("raises" in again) == ("raises" in said)

    case = agreement.pared(case, is_wrong)
    return _with_code(check(case, options), case)


def _with_code(said: str, case: Case) -> str:
    return f"{said}\n\n```py\n{ours.as_code(case)}\n```"


def suite(name: str, draw: Draw, check: Check, count: int, runner: Runner) -> Tables:
    """Count the verdicts on some cases."""
    features, rows, notes = FEATURES - set(runner.without), [], list[str]()
    for solver in runner.line_up([Solver()]):
        counts = Counter[str]()
        for seed in runner.numbers(count):
            case = draw(seed, features)
            task = check, case, solver.options, counts["wrong"] < SHOWN
            try:
                said = runner.worker(solver).call(_judge, *task, patience=6 * agreement.SECONDS)
            except CallFailedError as error:
                said = _with_code(f"wrong: {case.name}: {error}", case)
            counts[said.partition(":")[0]] += 1
            if said.startswith("wrong"):
                notes.append(f"**Wrong**{said.removeprefix('wrong')}")
                print(said.partition("\n")[0], file=sys.stderr, flush=True)
        right = ", ".join(f"{own} {kind}" for kind, own in counts.most_common() if kind != "wrong")
        rows.append([name, solver.label, counts.total(), counts["wrong"], right])
    return {
        name: with_notes(table(["Problem", "Solver", "Cases", "Wrong", "The rest"], rows), notes)
    }


SUITES = {
    "agreement": partial(suite, "agreement", mixed_case, _solving, 2000),
    "questions": partial(suite, "questions", seeded, questions.verdict, 500),
}
