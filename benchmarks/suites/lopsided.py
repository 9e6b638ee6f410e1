"""Whether time limits hold and Ctrl-C is heard, when one dimension is far larger than usual."""

import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from benchmarks import ours
from benchmarks.drawing.lopsided import LOPSIDED
from benchmarks.measuring import timed
from benchmarks.records import Solver
from benchmarks.report import Tables, duration, table
from benchmarks.runner import Runner
from benchmarks.worker import CallFailedError

LIMITED = "auto", "exact", "kopt", "repair", "improve"
CALLS = *LIMITED, "reduce", "assign"
ALLOWED = {"overrun": 0.5, "delay to Ctrl-C": 0.3}
"""The seconds beyond which a call is listed."""
PATIENCE = 15
"""A call is ended after so many seconds beyond its limit."""


@lru_cache(1)
def _instance(shape: str, seed: int) -> Any:
    return ours.build(LOPSIDED[shape](np.random.default_rng(seed)))


def _build(shape: str, seed: int) -> None:
    _instance(shape, seed)


def _call(shape: str, call: str, seed: int) -> Callable[..., object]:
    """Return a call, ready to make. `repair` and `improve` get a random plan."""
    gapkopt, instance = ours.library(), _instance(shape, seed)
    if call in ("reduce", "assign"):
        return partial(getattr(gapkopt, call), instance)
    if call in ("repair", "improve"):
        case, random = LOPSIDED[shape](np.random.default_rng(seed)), np.random.default_rng(seed)
        m, n = instance.shape
        plan = random.integers(0, m, n) if case.candidates is None else case.candidates[0]
        return partial(getattr(gapkopt, call), gapkopt.Assignment(instance, plan))
    return partial(gapkopt.solve, instance, method=call, seed=seed)


def overrun(shape: str, call: str, seed: int, seconds: float) -> float:
    """Return by how much a call passes its time limit."""
    return max(timed(_call(shape, call, seed), time_limit=seconds) - seconds, 0)


def delay_to_ctrl_c(call: Callable[[], object], after: float) -> float:
    """Return how long a call goes on after a Ctrl-C; 0 if it ends before that."""
    due, timer = time.perf_counter() + after, threading.Timer(after, _press_ctrl_c)
    try:
        try:
            timer.start()
            call()
        finally:
            ended = time.perf_counter()
            timer.cancel()
            timer.join()
            time.sleep(0.001)  # A signal that is on its way must arrive here.
    except KeyboardInterrupt:
        ended = time.perf_counter()
    return max(ended - due, 0)


def _press_ctrl_c() -> None:
    os.kill(os.getpid(), signal.SIGINT)


def _delay(shape: str, call: str, seed: int, seconds: float) -> float:
    moment = np.random.default_rng([seed, CALLS.index(call)]).uniform(0.05, 0.6) * seconds
    return delay_to_ctrl_c(_call(shape, call, seed), moment)


def _measured(runner: Runner, solver: Solver, what: str, *task: Any) -> tuple[float, str]:
    shape, _, seed, seconds = task
    worker, function = runner.worker(solver), overrun if what == "overrun" else _delay
    try:
        worker.call(_build, shape, seed, patience=4 * PATIENCE)
        found = worker.call(function, *task, patience=seconds + PATIENCE)
    except CallFailedError as error:
        return math.inf, str(error)
    return found, duration(found)


def suite(runner: Runner) -> Tables:
    """Make each call on each shape. The names to choose from read "shape: call"."""
    seconds, rows, late = runner.seconds or 1, [], []
    names = runner.chosen(f"{shape}: {call}" for shape in LOPSIDED for call in CALLS)
    for solver in runner.line_up([Solver()]):
        found: dict[str, list[float]] = {what: [] for what in ALLOWED}
        for seed in runner.numbers(1):
            for name in names:
                shape, call = name.split(": ")
                for what in list(ALLOWED)[call not in LIMITED :]:
                    took, said = _measured(runner, solver, what, shape, call, seed, seconds)
                    print(f"{name} | {solver.label} | {what}: {said}", file=sys.stderr, flush=True)
                    found[what].append(took)
                    if took > ALLOWED[what]:
                        late.append(
                            (took, [f"{name}, seed {seed}", solver.label, f"{what}: {said}"])
                        )
        for what, own in found.items():
            beyond, worst = sum(took > ALLOWED[what] for took in own), max(own, default=0)
            measure = f"{what} beyond {ALLOWED[what]} s"
            rows.append([measure, solver.label, len(own), beyond, duration(worst) or "a failure"])
    losses = [row for _, row in sorted(late, key=lambda own: -own[0])]
    return {
        "lopsided": table(["Measure", "Solver", "Calls", "Beyond", "Worst"], rows),
        "lopsided-losses": table(["Case", "gapkopt", "Loss"], losses) if losses else "No losses.",
    }
