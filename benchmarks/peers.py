"""The other solvers. Each takes a case and a time limit, and tells of every better answer."""

import math
import multiprocessing
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import numpy as np

from benchmarks import flows, greedy, mip
from benchmarks.copies import listed
from benchmarks.measuring import loss_by_levels
from benchmarks.problem import Case
from benchmarks.sums import Array
from benchmarks.textbook import Textbook

Tell = Callable[[Array], None]


class Answer(NamedTuple):
    """What a peer returns. One that tries several rules names the best, and gives its time."""

    agent_of: Array | None
    proven: bool = False
    by: str = ""
    seconds: float | None = None


def _better(case: Case, one: Array, other: Array | None) -> bool:
    return loss_by_levels(case.sign, case.checked(one), case.checked(other)) < 0


def by_levels(
    minimise: Callable[[mip.Task], mip.Outcome], model: Textbook, seconds: float, tell: Tell
) -> Answer:
    """Minimise each level in turn, for an equal share of the time left, from the last answer.

    Only answers that pass the checker count, and only proofs of what the checker finds.
    """
    case, start, proven = model.case, None, True
    best: Array | None = None

    def offer(solution: Array) -> None:
        nonlocal best
        if _better(case, agent_of := model.answer(solution), best):
            tell(best := agent_of)

    if not len(model.chosen):  # The solvers do not take an empty model.
        offer(np.zeros(0))
        return Answer(best, True)
    levels = [k for k in range(len(case.priorities)) if model.costs(k).any()] or [0]
    for done, level in enumerate(levels):
        costs, share = model.costs(level), max(seconds, 0) / (len(levels) - done)
        outcome = minimise(mip.Task(model, costs, share, start, offer))
        if outcome.solution is None and start is None:
            if outcome.proven or done + 1 == len(levels):
                return Answer(None, outcome.proven)
            outcome = minimise(mip.Task(model, costs, seconds - share, start, offer))
            seconds -= share
        if (start := start if outcome.solution is None else outcome.solution) is None:
            return Answer(None, outcome.proven)
        offer(start)
        seconds, cost, found = seconds - outcome.seconds, costs @ start, case.checked(best)
        real = math.nan if found is None else case.sign * found[level] - model.offsets[level]
        proven &= outcome.proven and math.isclose(cost, real, rel_tol=1e-6, abs_tol=1e-6)
        most = max(cost, real if abs(cost - real) < 1e-6 else cost) + 1e-9 * abs(cost)
        model.rows(1, (0, np.arange(len(costs)), costs), most=most)
    return Answer(best, proven)


def _general(minimise: Any, case: Case, seconds: float | None, tell: Tell) -> Answer:
    return by_levels(minimise, Textbook(listed(case)), seconds or math.inf, tell)


def _report_highs(model: Textbook, seconds: float, pipe: Connection) -> None:
    import highspy

    first = highspy.Highs()  # The first run of a process sets its number of threads.
    first.setOptionValue("output_flag", False)
    first.setOptionValue("threads", 1)
    first.run()
    pipe.send(by_levels(mip.highs, model, seconds, lambda agent_of: pipe.send(Answer(agent_of))))


def _until(deadline: float, pipe: Connection) -> Iterator[Answer]:
    """Yield what arrives before the deadline, or before the sender ends."""
    with suppress(EOFError):
        while (left := deadline - time.perf_counter()) > 0 and pipe.poll(left):
            yield pipe.recv()


def highs(case: Case, seconds: float | None, tell: Tell) -> Answer:
    """Return the last answer that HiGHS has within its time, the model being built.

    It overruns its limit on large models, so it runs in a process that can be ended.
    """
    if seconds is None:
        return _general(mip.highs, case, seconds, tell)
    context, best = multiprocessing.get_context("fork"), Answer(None)
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_report_highs, args=(Textbook(listed(case)), seconds, theirs))
    process.start()
    theirs.close()
    try:
        for best in _until(time.perf_counter() + seconds, ours):
            if best.agent_of is not None:
                tell(best.agent_of)
    finally:
        process.kill()
        process.join()
    if process.exitcode == 1:
        raise RuntimeError(f"{case.name}: HiGHS failed")
    return best


def best_greedy(case: Case, seconds: float | None, tell: Tell) -> Answer:
    """Try each greedy rule that suits the case, with no time limit, and return the best."""
    case, best = listed(case), Answer(None)
    for name, rule in greedy.rules(case).items():
        start = time.perf_counter()
        found = Answer(rule(case), False, name, time.perf_counter() - start)
        if found.agent_of is not None and _better(case, found.agent_of, best.agent_of):
            best = found
    return best


class Peer(NamedTuple):
    """A solver, the module to import before its clock starts, and whether to keep its results."""

    solve: Callable[[Case, float | None, Tell], Answer]
    module: str
    cached: bool = True


PEERS = {
    "greedy": Peer(best_greedy, "numpy"),
    "HiGHS": Peer(highs, "highspy"),
    "CP-SAT": Peer(partial(_general, mip.cpsat), "ortools.sat.python.cp_model"),
    "SCIP": Peer(partial(_general, mip.scip), "pyscipopt"),
    "OR-Tools": Peer(lambda case, *_: Answer(flows.or_tools(case), True), flows.OR_TOOLS, False),
    "SciPy": Peer(lambda case, *_: Answer(flows.scipy(case), True), "scipy.optimize", False),
}
