"""A HiGHS process that stays for many requests."""

import math
import os
import pickle
import re
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, Self

import numpy as np

from gapkopt.highs.program import Program
from gapkopt.model.value import Array

Over = Callable[[], bool]
"""Says whether the caller has stopped waiting."""

PATIENCE = 0.005
"""The seconds between two looks at whether the wait is over."""


class HighsError(OSError):
    """The HiGHS process could not be started, or failed."""


class Found(NamedTuple):
    """What the search of a mixed-integer program found."""

    solutions: list[Array]  # the value of each column, for one solution after another
    bound: float  # it means nothing above the option `objective_bound`
    iterations: int  # of the simplex method; 0 if the search was cut off


class Session:
    """Holds one program at a time, for one thread at a time. Close it, or use it in `with`.

    The process starts with the first `load`, which does not wait for it. A wait that is `over`
    kills the process; the next `load` starts another.
    """

    def __init__(self) -> None:
        self._process: _Process | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End the process at once."""
        process, self._process = self._process, None
        if process:
            process.kill()

    def load(self, program: Program) -> None:
        """Replace the program."""
        self._process = self._process or _Process()
        self._send("load", tuple(program.columns), *program[1:])

    def search(self, options: dict[str, Any], over: Over = bool) -> Found:
        """Solve a program with integral columns; return what was found before it was `over`."""
        self._send("search", options)
        solutions: list[Array] = []
        bound = -math.inf
        for kind, content in self._replies(over):
            if kind == "end":
                return Found(solutions, bound, content)
            if kind == "solution":
                solutions.append(np.array(content))
            else:
                bound = max(bound, content)
        return Found(solutions, bound, 0)

    def relax(self, options: dict[str, Any]) -> tuple[Array, Array] | None:
        """Solve a linear program; return the columns' values and the rows' duals, if it has any."""
        self._send("relax", options)
        _, status, values, duals = next(self._replies(bool))
        return (np.array(values), np.array(duals)) if status == "kOptimal" else None

    def _running(self) -> "_Process":
        if self._process is None:
            raise HighsError("HiGHS holds no program")
        return self._process

    def _send(self, *request: Any) -> None:
        self._running().requests.put(pickle.dumps(request))

    def _replies(self, over: Over) -> Iterator[tuple[Any, ...]]:
        """Yield replies until the wait is over, and then those that were still on their way."""
        replies = self._running().replies
        try:
            while not over():
                with suppress(Empty):
                    reply = replies.get(timeout=PATIENCE)
                    if reply[0] == "error":
                        raise HighsError(f"HiGHS failed: {reply[1]}")
                    yield reply
        except (HighsError, KeyboardInterrupt):
            self.close()
            raise
        self.close()
        while not replies.empty() and (reply := replies.get())[0] in ("solution", "bound"):
            yield reply


def interpreter() -> str:
    """Return the Python that we run in. In a host such as QGIS, `sys.executable` is the host."""
    home, version = Path(sys.base_exec_prefix), sys.version_info
    name = f"python{version.major}.{version.minor}{getattr(sys, 'abiflags', '')}"
    paths = Path(sys.executable or ""), home / "bin" / name, home / "python.exe"
    for path in () if getattr(sys, "frozen", False) else paths:
        if re.fullmatch(r"(?i)python[\d.]*[dtw]*(\.exe)?", path.name) and path.is_file():
            return str(path)
    raise HighsError("there is no Python interpreter to run HiGHS in")


class _Process:
    """The worker, with a thread at each pipe, so that the caller never blocks on one."""

    def __init__(self) -> None:
        # It starts sooner without `site` and without threads for NumPy. In a session of its own
        # it does not get the terminal's Ctrl-C; we end it.
        self.child: Any = subprocess.Popen(
            [interpreter(), "-P", "-S", str(Path(__file__).with_name("worker.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.requests: SimpleQueue[bytes] = SimpleQueue()
        self.replies: SimpleQueue[tuple[Any, ...]] = SimpleQueue()
        self.requests.put(pickle.dumps(sys.path))
        self.threads = [
            threading.Thread(target=target, name="gapkopt", daemon=True)
            for target in (self._write, self._read)
        ]
        for thread in self.threads:
            thread.start()

    def kill(self) -> None:
        self.child.kill()
        self.requests.put(b"")
        for thread in self.threads:
            thread.join()
        self.child.wait()

    def _write(self) -> None:
        with suppress(OSError), self.child.stdin as pipe:
            while request := self.requests.get():
                pipe.write(request)
                pipe.flush()

    def _read(self) -> None:
        try:
            with suppress(OSError, EOFError, pickle.UnpicklingError), self.child.stdout as pipe:
                while True:
                    self.replies.put(pickle.load(pipe))
        finally:
            self.replies.put(("error", "its process ended"))
