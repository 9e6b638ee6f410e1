"""The script that runs HiGHS: pickled requests on standard input, pickled replies on the output.

A request is the name of a method of `Server` and its arguments. The script imports nothing of
gapkopt, so that it starts quickly and from anywhere.
"""

import os
import pickle
import sys
import threading
from queue import SimpleQueue
from typing import Any, BinaryIO

INFINITY = float("inf")


class Server:
    """Holds one program. `load` does not reply."""

    def __init__(self, highspy: Any, replies: BinaryIO) -> None:
        self.highspy, self.replies = highspy, replies
        self.highs = highspy.Highs()

    def load(self, columns: tuple[Any, ...], integral: Any, lower: Any, upper: Any) -> None:
        """Start afresh with a program."""
        self.highs = self.highspy.Highs()
        self._set({})
        self._check(self.highs.addRows(len(lower), lower, upper, 0, [0] * len(lower), [], []))
        cost, least, most, start, row, factor = columns
        self._check(
            self.highs.addCols(len(cost), cost, least, most, len(row), start[:-1], row, factor)
        )
        if len(whole := integral.nonzero()[0]):
            kinds = integral[whole].astype("uint8")
            self._check(self.highs.changeColsIntegrality(len(whole), whole, kinds))

    def search(self, options: dict[str, Any]) -> None:
        """Solve a mixed-integer program, and tell of each better solution and bound."""
        highs, statuses, said = self.highs, self.highspy.HighsModelStatus, -INFINITY

        def improved(event: Any) -> None:
            self._say("solution", event.data_out.mip_solution)

        def bounded(event: Any) -> None:
            nonlocal said
            if event.data_out.mip_dual_bound > said:
                said = event.data_out.mip_dual_bound
                self._say("bound", said)

        self._set(options)
        highs.cbMipImprovingSolution.subscribe(improved)
        highs.cbMipInterrupt.subscribe(bounded)
        highs.run()
        highs.clearCallbacks()
        status, info = highs.getModelStatus(), highs.getInfo()
        if info.primal_solution_status == self.highspy.kSolutionStatusFeasible:
            self._say("solution", highs.getSolution().col_value)
        if status == statuses.kInfeasible:
            self._say("bound", INFINITY)
        elif status in (statuses.kOptimal, statuses.kSolutionLimit):
            self._say("bound", info.mip_dual_bound)
        self._say("end", max(info.simplex_iteration_count, 0))

    def relax(self, options: dict[str, Any]) -> None:
        """Solve a linear program, and tell its status, its columns' values and its rows' duals."""
        self._set(options)
        self.highs.run()
        found = self.highs.getSolution()
        self._say("end", self.highs.getModelStatus().name, found.col_value, found.row_dual)

    def _set(self, options: dict[str, Any]) -> None:
        """Set these options, and all others to their defaults."""
        self.highs.resetOptions()
        for name, value in ({"output_flag": False, "threads": 1} | options).items():
            self.highs.setOptionValue(name, value)  # An older HiGHS ignores a newer option.

    def _check(self, status: Any) -> None:
        if status == self.highspy.HighsStatus.kError:
            raise ValueError("the program was refused")

    def _say(self, *reply: Any) -> None:
        _send(self.replies, reply)


def _send(replies: BinaryIO, reply: tuple[Any, ...]) -> None:
    replies.write(pickle.dumps(reply))
    replies.flush()


def _listen(requests: SimpleQueue[Any]) -> None:
    """Pass requests on. Do not outlive the parent: however it ends, its end of the pipe closes."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def main() -> None:
    """Serve requests until the pipe closes or one fails."""
    # Whatever a library prints must not get among the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    try:
        sys.path[:] = pickle.load(sys.stdin.buffer)
        # On Windows, loading a library hangs while another thread reads the standard input.
        server = Server(__import__("highspy"), replies)
        requests: SimpleQueue[Any] = SimpleQueue()
        threading.Thread(target=_listen, args=(requests,), daemon=True).start()
        while True:
            name, *arguments = requests.get()
            getattr(server, name)(*arguments)
    except Exception as error:
        _send(replies, ("error", repr(error)))
    finally:
        os._exit(1)


if __name__ == "__main__":
    main()
