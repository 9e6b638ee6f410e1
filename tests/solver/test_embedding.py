import gc
import logging
import multiprocessing
import os
import random
import signal
import sys
import threading
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

from gapkopt import SolveInterrupted, generate, solve
from tests.support import python

HARD = generate("D", 20, 200)


def quick(seed=0, **options):
    return solve(HARD, effort=0.1, seed=seed, **options)


def our_threads():
    return [thread for thread in threading.enumerate() if thread.name.startswith("gapkopt")]


@pytest.mark.parametrize("method", ["auto", "exact", "kopt"])
def test_the_time_limit_ends_every_method(method):
    result = solve(generate("D", 80, 4000), method=method, time_limit=0.05)
    assert result.reason == "The time limit was reached."
    assert not our_threads()


def test_the_same_arguments_give_the_same_result_anywhere():
    result = quick(threads=1)
    assert result == quick(threads=2) == quick(threads=5) != quick(seed=1)
    code = "from gapkopt import *; r = solve(generate('D', 20, 200), effort=0.1)"
    printed = python(code + "; print(r.assignment.agent_of.tolist())", PYTHONHASHSEED="7")
    assert printed.strip() == str(result.assignment.agent_of.tolist())


def test_concurrent_calls_do_not_disturb_each_other():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(quick, range(4))) == list(map(quick, range(4)))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    "start", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
def test_works_after_fork_and_spawn(start):
    expected = quick()
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
        assert pool.submit(solve, HARD, effort=0.1).result(120) == expected


def test_the_callback_runs_in_the_callers_thread_and_can_stop():
    seen = []

    def callback(progress):
        seen.append((threading.current_thread(), progress))
        return progress.objective is not None

    result = solve(HARD, method="exact", callback=callback)
    assert (result.status, result.reason) == ("feasible", "The callback asked to stop.")
    assert {thread for thread, _ in seen} == {threading.current_thread()}


def test_the_callback_is_called_while_nothing_improves():
    seen = []
    result = solve(HARD, method="exact", callback=lambda p: p in seen or seen.append(p))
    assert result.reason == "The callback asked to stop."


def test_an_exception_in_a_callback_comes_out_unchanged():
    error = ZeroDivisionError("mine")

    def callback(progress):
        if progress.objective is not None:
            raise error

    with pytest.raises(ZeroDivisionError) as caught:
        solve(HARD, method="exact", callback=callback)
    assert caught.value is error
    assert not our_threads()


def test_ctrl_c_carries_the_best_result(request):
    # A background job starts deaf to Ctrl-C.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    timer = threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT))

    def callback(progress):
        if progress.objective is not None and timer.ident is None:
            timer.start()

    with pytest.raises(KeyboardInterrupt) as caught:
        solve(HARD, method="exact", callback=callback)
    assert isinstance(caught.value, SolveInterrupted)
    assert caught.value.result.assignment.feasible
    assert not our_threads()


def test_no_global_state_is_touched_and_nothing_is_printed(capfd):
    def state():
        loggers = logging.getLogger(), logging.getLogger("gapkopt")
        return (
            random.getstate(),
            np.random.get_state()[1].tolist(),  # noqa: NPY002
            (np.geterr(), dict(os.environ)),
            [(logger.level, list(logger.handlers)) for logger in loggers],
            signal.getsignal(signal.SIGINT),
        )

    before = state()
    quick()
    assert state() == before
    assert capfd.readouterr() == ("", "")


def test_display_shows_the_progress(capsys):
    result = quick(display=True)
    assert f"best {result.objective}   bound {result.bound}   gap" in capsys.readouterr().err


def test_calls_leave_no_memory_behind():
    def held_after(calls):
        for seed in range(calls):
            solve(generate("C", 5, 20, seed=seed))
        gc.collect()
        sys._clear_type_cache()  # It holds a bounded number of the names that Numba looks up.
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    growth = -held_after(50) + held_after(300)
    tracemalloc.stop()
    assert growth < 20_000
