"""`solve` and `warmup`."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

from numpy.typing import ArrayLike

from gapkopt.model.assignment import Assignment, as_start
from gapkopt.model.instance import Instance, check_instance
from gapkopt.model.result import Progress, Result
from gapkopt.solver.options import Options

Method = Literal["auto", "kopt", "exact"]


def solve(
    instance: Instance,
    *,
    method: Method = "auto",
    time_limit: float | None = None,
    gap_limit: float = 0.0,
    effort: float = 1.0,
    seed: int = 0,
    threads: int | None = None,
    initial: Assignment | Mapping[Any, Any] | ArrayLike | None = None,
    callback: Callable[[Progress], object] | None = None,
    display: bool = False,
) -> Result:
    """Find a good assignment, and a bound on how much better any can be.

    Parameters
    ----------
    instance
        The problem.
    method
        "auto" shares its budget among the searches and proofs that suit the instance. "exact"
        goes on until it has a proof or meets a limit. "kopt" is exactly
        `improve(repair(assign(reduce(instance))))`.
    time_limit
        Seconds to use, unless a proof comes sooner. Without it, "auto" stops after a counted
        amount of work, and the same arguments give the same result on any number of threads.
    gap_limit
        Stop once `Result.gap` is this or less; 0.01 is one per cent.
    effort
        Scales the counted work of "auto" when there is no `time_limit`.
    seed
        Seeds the search.
    threads
        The default is the cores that this process may use, at most 8.
    initial
        An assignment, a mapping from job to agent or an array of agents to start from, feasible
        or not. A feasible one is never returned worse. An assignment of another instance is
        matched by its labels.
    callback
        Called in this thread with a `Progress`, at each improvement and several times a second.
        A true return value stops the search.
    display
        Show the progress on standard error.

    Raises
    ------
    InvalidInputError
        If an argument is malformed.
    SolveInterrupted
        On Ctrl-C. It is a `KeyboardInterrupt` that carries the best result so far.

    Examples
    --------
    >>> instance = Instance([[4, 1, 3], [2, 5, 2]], [2, 3, 2], [4, 4], sense="min")
    >>> solve(instance)
    Result(status='optimal', objective=5, bound=5)
    """
    check_instance(instance)
    options = Options(
        method=method,
        time_limit=time_limit,
        gap_limit=gap_limit,
        effort=effort,
        seed=seed,
        threads=threads,
        initial=as_start(instance, initial),
        callback=callback,
        display=display,
    )
    from gapkopt.native.kernels import compile_once
    from gapkopt.solver.outline import solve_with

    compile_once()
    return solve_with(instance, options)


def warmup() -> None:
    """Load all that a solve may need now, so that no later call has to.

    An installed gapkopt has little to load. In a checkout, this compiles the kernels that changed.
    """
    from gapkopt.native.kernels import load_all

    load_all()
