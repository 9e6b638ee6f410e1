"""Keep a HiGHS process for a moment after its use: starting one takes longer than a small solve."""

import atexit
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from gapkopt.highs.session import Session

LINGER = 5.0
"""The seconds for which an idle process waits for more work."""

_idle: dict[int, dict[threading.Timer, Session]] = {}
"""By process, since a fork must not use its parent's: each session, by the timer that ends it."""


@contextmanager
def lent_session() -> Iterator[Session]:
    """Lend an idle session, or a new one."""
    idle = _idle.setdefault(os.getpid(), {})
    session = _taken(idle) or Session()
    try:
        yield session
    except BaseException:
        session.close()
        raise
    timer = threading.Timer(LINGER, lambda: idle.pop(timer, Session()).close())
    timer.name, timer.daemon, idle[timer] = "gapkopt", True, session
    timer.start()


@atexit.register
def close_idle() -> None:
    """End the idle processes now."""
    while session := _taken(_idle.get(os.getpid(), {})):
        session.close()


def _taken(idle: dict[threading.Timer, Session]) -> Session | None:
    try:
        timer, session = idle.popitem()
    except KeyError:
        return None
    timer.cancel()
    return session
