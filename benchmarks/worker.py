"""A process for one solver: peers clash in one, and a call that hangs must be ended."""

import importlib
import multiprocessing
import os
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any


class CallFailedError(Exception):
    """A call raised, crashed or hung."""


def _serve(pipe: Connection, checkout: Path | None) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts deaf to it.
    if checkout is not None:  # The processes that it starts must import the same gapkopt.
        os.environ["PYTHONSAFEPATH"] = "1"
        sys.path.insert(0, str(checkout))
        os.environ["PYTHONPATH"] = str(checkout)
    with suppress(EOFError, KeyboardInterrupt):
        while True:
            function, args = pipe.recv()
            try:
                pipe.send((function(*args), None))
            except Exception as error:
                traceback.print_exc(limit=-3)
                pipe.send((None, f"{type(error).__name__}: {error!s:.160}"))


def _warm_up() -> None:
    importlib.import_module("gapkopt").warmup()


class Worker:
    """Starts at its first call, and anew after one that crashed or hung."""

    def __init__(self, checkout: Path | None, *, warm: bool) -> None:
        self.checkout, self.warm = checkout, warm
        self._process: Any = None

    def call(self, function: Callable[..., Any], *args: Any, patience: float | None = None) -> Any:
        """Return what a function returns, if it does within so many seconds."""
        if self._process is None:
            self._start()
        try:
            self._pipe.send((function, args))
            if not self._pipe.poll(patience):
                self.close()
                raise CallFailedError(f"no end within {patience:g} s")
            found, error = self._pipe.recv()
        except (EOFError, ConnectionError):
            self.close()
            raise CallFailedError("the process died") from None
        if error:
            raise CallFailedError(error)
        return found

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, self.checkout))
        self._process.start()
        theirs.close()
        if self.warm:
            self.call(_warm_up)

    def close(self) -> None:
        """End the process; it gets a moment to end those that it started."""
        if self._process is not None:
            self._pipe.close()
            self._process.join(1)
            self._process.kill()
            self._process.join()
            self._process = None
