"""Make kernels ready when a call first needs them, while its clock is paused.

Each part is rehearsed once a process. That loads its kernels from the cache or, the first time on
a machine, compiles them, with the help of a second process. A tiny instance puts that off.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial

from gapkopt.model.instance import Instance
from gapkopt.native.jit import FEW_PAIRS, ON_COMPILING, RUNNER, setting
from gapkopt.solver.monitor import Monitor
from gapkopt.solver.parts import PARTS, with_needs
from gapkopt.solver.uncompiled import Uncompiled

_READY: set[str] = set()
"""The parts that this process has rehearsed, each with all that it needs."""

_PUT_OFF: ContextVar[set[str] | None] = ContextVar("gapkopt_put_off", default=None)
"""In a call on a tiny instance, the parts that run uncompiled."""


@contextmanager
def sparing(instance: Instance) -> Iterator[None]:
    """Within the block, let `prepare` spare a tiny instance the compiled kernels."""
    agents, jobs = instance.shape
    is_tiny = (agents + 1) * jobs <= FEW_PAIRS  # Leaving a job out is one more agent.
    with setting(_PUT_OFF, set() if is_tiny else None), setting(RUNNER, None):
        yield


def prepare(monitor: Monitor, *parts: str) -> None:
    """See to it that the kernels of these parts can be called without compiling on the clock."""
    put_off = _PUT_OFF.get()
    if not put_off and _READY.issuperset(parts):
        return
    if put_off is not None and all(PARTS[part].runs_uncompiled for part in parts):
        put_off.update(parts)
        RUNNER.set(Uncompiled(monitor, _catch_up))
        return
    with monitor.paused():
        _catch_up(*parts)


def _catch_up(*parts: str) -> None:
    """Make these parts ready and those put off, and run compiled from now on."""
    put_off = _PUT_OFF.get() or ()
    _PUT_OFF.set(None)
    RUNNER.set(None)
    make_ready([*put_off, *parts])


def make_ready(parts: Iterable[str]) -> None:
    """Load or compile the kernels of these parts."""
    from gapkopt.solver.helper import Helper

    wanted = [part for part in with_needs(parts) if part not in _READY]
    left_to_helper = []
    with Helper() as helper:
        for k, part in enumerate(wanted):
            if helper.has_taken(part):
                left_to_helper.append(part)
                continue
            with setting(ON_COMPILING, partial(helper.start, wanted[k + 1 :])):
                PARTS[part].rehearse()
        if left_to_helper:
            helper.wait()
    for part in left_to_helper:
        PARTS[part].rehearse()
    _READY.update(wanted)


def assist(folder: str, parts: list[str]) -> None:
    """Be the second process: compile the parts that are not claimed in `folder`."""
    from gapkopt.solver.helper import claim

    for part in parts:
        if claim(folder, part):
            PARTS[part].rehearse()
    os._exit(0)  # The caller is waiting, and taking Numba apart is slow.
