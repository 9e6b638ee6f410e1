"""Unusual processes to be called in."""

import pytest

from gapkopt import generate, solve
from tests.support import python

LATE = """
import atexit, threading

def late():
    if threading.current_thread() is not threading.main_thread():
        threading.main_thread().join()
    from gapkopt import generate, solve, solve_many
    instance = generate("C", 5, 20)
    print(solve(instance, method="kopt").objective, solve_many([instance] * 2)[1].objective)
"""
NO_THREADS = """
def refuse(thread):
    raise RuntimeError("can't create new thread at interpreter shutdown")

threading.Thread.start = refuse
"""


@pytest.mark.parametrize(
    "start", ["threading.Thread(target=late).start()", NO_THREADS + "atexit.register(late)"]
)
def test_solves_after_the_main_thread_has_ended(start):
    instance = generate("C", 5, 20)
    expected = [str(solve(instance, method=method).objective) for method in ("kopt", "auto")]
    assert python(LATE + start).split() == expected
