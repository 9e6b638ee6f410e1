"""A callback, Ctrl-C and the time limit each stop the call while any one method is at work."""

import signal
import threading

import numpy as np
import pytest

from gapkopt import Instance, SolveInterrupted, generate, solve
from gapkopt.methods.annealing.method import Annealing
from gapkopt.methods.flow.method import MinCostFlow
from gapkopt.methods.patterns.method import Patterns
from gapkopt.methods.pooling.method import Pooling
from gapkopt.methods.proof.method import Proof
from gapkopt.solver import outline
from gapkopt.solver.monitor import Monitor
from tests.kinds import KINDS


def knapsacks():
    random = np.random.default_rng(0)
    weights, capacities = random.integers(100, 1000, 150), random.integers(600, 1400, 40)
    return Instance(weights + 100, weights, capacities, sense="max", unassigned=0)


HARD = generate("D", 20, 200)
CASES = {
    "flow": (MinCostFlow, KINDS["flow"](HARD)),
    "pooling": (Pooling, knapsacks()),
    "patterns": (Patterns, generate("D", 30, 120)),
    "annealing": (Annealing, KINDS["overload"](HARD)),
    "agent tree": (Proof, KINDS["opening"](HARD)),
    "rules": (Proof, KINDS["apart"](HARD)),
}


@pytest.fixture(params=CASES)
def case(request, monkeypatch):
    """An instance, and the flags that its method's tasks were given, which wait for that flag."""
    (method, instance), flags = CASES[request.param], []
    plan = method.plan

    def held_plan(self):
        task = plan(self)

        def run(stop):
            flags.append(stop)
            for _ in range(6000):
                if not stop[0]:
                    threading.Event().wait(0.01)
            return task.run(stop)

        return task._replace(run=run)

    monkeypatch.setattr(method, "plan", held_plan)
    yield instance, flags
    assert flags[0][0]
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("gapkopt")]


def check(result, reason):
    assert result.reason == reason
    assert result.status in ("feasible", "unknown")
    assert result.assignment is None or result.assignment.feasible


def test_a_callback_stops_it(case):
    instance, flags = case
    result = solve(instance, method="exact", callback=lambda _: bool(flags))
    check(result, "The callback asked to stop.")


def test_ctrl_c_stops_it(case, request):
    instance, flags = case
    # A background job starts deaf to Ctrl-C.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    with pytest.raises(SolveInterrupted) as caught:
        solve(
            instance,
            method="exact",
            callback=lambda _: flags and signal.raise_signal(signal.SIGINT),
        )
    check(caught.value.result, "The search was interrupted.")


def test_the_time_limit_stops_it(case, monkeypatch):
    instance, flags = case

    class Hurried(Monitor):
        def is_over(self):
            self.deadline = self.start if flags else self.deadline
            return super().is_over()

    monkeypatch.setattr(outline, "Monitor", Hurried)
    check(solve(instance, time_limit=60), "The time limit was reached.")
