"""The suites on public instances, against their listed values."""

from collections.abc import Callable, Iterable
from functools import partial

import attrs

from benchmarks import cases, solutions
from benchmarks.comparison import GREEDY, Comparison
from benchmarks.plot import draw_gaps
from benchmarks.problem import Case
from benchmarks.records import Solver
from benchmarks.report import Tables
from benchmarks.runner import Runner
from benchmarks.trials import Trial

BY_SET = "Cases", "Answered", "At best known", "Mean gap", "Worst gap", "Proven"
TIMED = *BY_SET, "Total time", "Longest time"
BY_CASE = "Result", "Best known", "Certified gap", "Proven", "Mean time"

Cases = Callable[[Runner], Iterable[Case]]


def _classic(group: str) -> Cases:
    return lambda runner: runner.loaded(cases.public, cases.names(group))


def _related(folder: str) -> Cases:
    return lambda runner: runner.loaded(partial(cases.related, folder), cases.listing(folder))


def _general(seconds: float | None) -> list[Solver]:
    others = (Solver(name, seconds, on_request=True) for name in ("CP-SAT", "SCIP"))
    return [Solver("HiGHS", seconds), *others, GREEDY]


def _packings(runner: Runner) -> Iterable[Case]:
    def load(name: str) -> Case:
        return cases.packing(name.partition(",")[0], counted=name.endswith("counts"))

    ways = "shuffled", "by counts"
    return runner.loaded(load, [f"{name}, {way}" for name in cases.PACKINGS for way in ways])


def _students(runner: Runner) -> Iterable[Case]:
    aims = "least rank sum", "greedy", "generous"
    names = [f"{name}, {aim}" for name in cases.listing("students") for aim in aims]
    for case in runner.loaded(lambda name: cases.students(*name.split(", ")), names):
        yield attrs.evolve(case, family=f"students, {case.name.partition(', ')[2]}")


def _store_better(runner: Runner, trials: list[Trial]) -> Tables:
    for trial in trials:
        solutions.offer(trial.case, trial.subject.agent_of)
    return {}


def _single(name: str, load: Callable[[], Case], seconds: float) -> Comparison:
    solvers = Solver(seconds=seconds), Solver("HiGHS", 10), GREEDY
    return Comparison(name, lambda _: [load()], solvers, BY_CASE)


def _set(folder: str, *limits: float, more: tuple[str, ...] = ()) -> Comparison:
    solvers = *(Solver(seconds=own) for own in limits), Solver("HiGHS", limits[0]), GREEDY
    return Comparison(folder, _related(folder), solvers, (*BY_SET, *more))


TEN, ONE = Solver(seconds=10), Solver(seconds=1)
CERTIFIED = ("Worst certified gap",)

CLASSIC = [
    Comparison("hard", _classic("hard"), [TEN, ONE, *_general(10)], BY_SET, after=draw_gaps),
    Comparison("small", _classic("small"), [Solver(), *_general(None)], TIMED),
    Comparison("easy", _classic("easy"), [TEN], TIMED),
    Comparison("default", _classic("all"), [Solver()], TIMED),
    Comparison("paper", _classic("paper"), [Solver(options={"method": "kopt"})], BY_SET),
]
OPEN = Comparison(
    "open", _classic("open"), [Solver(seconds=120)], BY_CASE, True, after=_store_better
)
RELATED = [
    _set("knapsacks", 1),
    _set("facility", 10, 1),
    *(_set(folder, 10) for folder in ("makespan", "bins", "vectors", "conflicts")),
]
MANY = [
    *(_set(folder, 10, more=CERTIFIED) for folder in ("variable_bins", "cloud", "medians")),
    Comparison("packings", _packings, [Solver(seconds=5), GREEDY], BY_CASE, by_case=True),
]
GOALS = [
    _set("centres", 10),
    Comparison("students", _students, [TEN, Solver("HiGHS", 10)], TIMED),
    _single("reviewers", cases.reviewers, 10),
    _single("top_four", cases.top_four, 10),
    _single("quorums", cases.quorums, 1),
]
