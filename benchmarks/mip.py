"""HiGHS, CP-SAT and SCIP, each minimising one cost of a program."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from benchmarks.program import Matrix, Program
from benchmarks.sums import Array

STEPS = 2**20
"""CP-SAT takes whole numbers, so beside floats a continuous column gets so many steps."""


class Task(NamedTuple):
    """What to minimise, for how long, from which solution, and whom to tell of each better one."""

    program: Program
    costs: Array
    seconds: float
    start: Array | None
    tell: Callable[[Array], None]


class Outcome(NamedTuple):
    """The best solution, whether it or the lack of one is proven, and the time in the solver."""

    solution: Array | None
    proven: bool
    seconds: float


def highs(task: Task) -> Outcome:
    """Solve with HiGHS, to a relative gap of 0."""
    import highspy

    program, rows, solver = task.program, task.program.matrix(), highspy.Highs()
    options = {"output_flag": False, "mip_rel_gap": 0.0, "time_limit": float(task.seconds)}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    each = np.arange(len(task.costs), dtype=np.int32)
    solver.addVars(len(each), program.lower, program.upper)
    solver.changeColsCost(len(each), each, task.costs)
    solver.changeColsIntegrality(len(each), each, program.binary.astype(np.uint8))
    entries = rows.start[:-1].astype(np.int32), rows.column.astype(np.int32), rows.factor
    solver.addRows(len(rows.least), rows.least, rows.most, len(rows.factor), *entries)
    if task.start is not None:
        solver.setSolution(len(each), each, task.start)
    solver.cbMipImprovingSolution.subscribe(lambda e: task.tell(np.array(e.data_out.mip_solution)))
    solver.run()
    status = highspy.HighsModelStatus
    proven = solver.getModelStatus() in (status.kOptimal, status.kInfeasible)
    found = solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    solution = np.array(solver.getSolution().col_value) if found else None
    return Outcome(solution, proven, solver.getRunTime())


def _each_row(rows: Matrix) -> Iterator[tuple[Array, Array, float, float]]:
    for (start, end), least, most in zip(pairwise(rows.start), rows.least, rows.most, strict=True):
        yield rows.column[start:end], rows.factor[start:end], least, most


def _is_whole(numbers: Array) -> bool:
    return bool((numbers == np.rint(numbers)).all())


def _power_of_two(numbers: Any) -> Any:
    return 2.0 ** np.ceil(np.log2(numbers + 1e-9))


def cpsat(task: Task) -> Outcome:
    """Solve with CP-SAT, on the eight workers that its full portfolio needs.

    A model with floats is rounded, so that what CP-SAT proves of it does not count.
    """
    from ortools.sat.python import cp_model

    class Watcher(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
        def on_solution_callback(self) -> None:
            task.tell(unit * list(self.response_proto.solution))

    program, rows, model = task.program, task.program.matrix(), cp_model.CpModel()
    exact = _is_whole(np.concatenate([rows.factor, rows.least, rows.most]))
    unit = np.where(program.binary | exact, 1, _power_of_two(program.upper) / STEPS)
    ranges = np.floor(program.lower / unit).astype(int), np.ceil(program.upper / unit).astype(int)
    x = np.array([model.new_int_var(low, high, "") for low, high in np.transpose(ranges).tolist()])
    weighted = cp_model.LinearExpr.weighted_sum
    for column, factor, least, most in _each_row(rows):
        scaled, scale, slack = factor * unit[column], 1, 1e-9
        if not _is_whole(scaled):  # The bounds give way by what rounding can cost.
            scale = 2**12 * STEPS / _power_of_two(np.abs(scaled).max())
            coarse = np.abs(scaled[~program.binary[column]]).sum() * scale * (least == most)
            slack = (len(column) + coarse) / 2
        ends = np.ceil(least * scale - slack), np.floor(most * scale + slack)
        low, high = np.clip(ends, -(2**62), 2**62)
        total = weighted(x[column].tolist(), np.rint(scaled * scale).astype(int).tolist())
        model.add_linear_constraint(total, int(low), int(high))
    costs = task.costs * unit
    model.minimize(
        weighted(x.tolist(), (costs.astype(int) if _is_whole(costs) else costs).tolist())
    )
    if task.start is not None:
        for column, value in zip(x, np.rint(task.start / unit).astype(int).tolist(), strict=True):
            model.add_hint(column, value)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 8
    solver.parameters.max_time_in_seconds = task.seconds
    status = solver.solve(model, Watcher())
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refuses the model: {solver.solution_info():.200}")
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    solution = unit * list(solver.response_proto.solution) if found else None
    proven = exact and status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return Outcome(solution, proven, solver.wall_time)


def scip(task: Task) -> Outcome:
    """Solve with SCIP."""
    from pyscipopt import SCIP_EVENTTYPE, Model, quicksum

    def best(*_: Any) -> Array:
        solution = model.getBestSol()
        return np.array([solution[column] for column in x])

    program, model = task.program, Model()
    model.hideOutput()
    columns = zip(program.binary, program.lower, program.upper, task.costs, strict=True)
    x = [model.addVar("", "B" if binary else "C", *numbers) for binary, *numbers in columns]
    for column, factor, least, most in _each_row(program.matrix()):
        terms = zip(column.tolist(), factor.tolist(), strict=True)
        total = quicksum(own * x[k] for k, own in terms)
        model.addCons((total >= max(float(least), -1e20)) <= min(float(most), 1e20))
    model.setParam("limits/time", min(task.seconds, 1e20))
    model.attachEventHandlerCallback(lambda *_: task.tell(best()), [SCIP_EVENTTYPE.BESTSOLFOUND])
    model.optimize()
    proven = model.getStatus() in ("optimal", "infeasible")
    return Outcome(best() if model.getNSols() else None, proven, model.getSolvingTime())
