"""The general solvers on the textbook model, with no starting solution.

Each takes a case, a time limit and a function that it tells of every better objective.
CP-SAT and SCIP take the plain problem only.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from benchmarks.cases import Array, Case

Notify = Callable[[float], None]


class Answer(NamedTuple):
    """What a solver returns."""

    agent_of: Array | None
    proven: bool
    bound: float | None = None


def highs(case: Case, seconds: float | None, notify: Notify) -> Answer:
    """Solve with HiGHS to a relative gap of 0."""
    import highspy

    m, n = case.values.shape
    agent, job = np.nonzero(np.ones((m, n)) if case.allowed is None else case.allowed)
    model: Any = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("mip_rel_gap", 0.0)
    model.setOptionValue("time_limit", float(seconds or np.inf))
    size = len(agent)
    columns = np.arange(size, dtype=np.int32)
    left = np.full(n, np.inf) if case.unassigned is None else case.unassigned
    optional = np.isfinite(left)
    model.addVars(size, np.zeros(size), np.ones(size))
    model.changeColsCost(size, columns, case.values[agent, job] - np.where(optional, left, 0)[job])
    model.changeColsIntegrality(size, columns, np.ones(size, dtype=np.uint8))
    if case.sense == "max":
        model.changeObjectiveSense(highspy.ObjSense.kMaximize)

    def add_rows(row: Array, factor: Array, lower: Any, upper: Any, count: int) -> None:
        order = np.argsort(row, kind="stable").astype(np.int32)
        start = np.searchsorted(row[order], np.arange(count)).astype(np.int32)
        limits = np.full(count, lower, dtype=float), np.full(count, upper, dtype=float)
        model.addRows(count, *limits, size, start, order, factor[order].astype(float))

    add_rows(job, np.ones(size), ~optional, 1, n)
    for k, weights in enumerate(case.weights):
        lower = -np.inf if case.lower is None else case.lower[k]
        add_rows(agent, weights[agent, job], lower, case.upper[k], m)
    if case.job_limits:
        add_rows(agent, np.ones(size), *case.job_limits, m)
    model.cbMipImprovingSolution.subscribe(lambda e: notify(e.data_out.objective_function_value))
    model.run()
    if model.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return Answer(None, False)
    chosen = np.array(model.getSolution().col_value) > 0.5
    agent_of = np.full(n, -1)
    agent_of[job[chosen]] = agent[chosen]
    return Answer(agent_of, model.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def cpsat(case: Case, seconds: float | None, notify: Notify) -> Answer:
    """Solve with CP-SAT, on the eight workers that its full portfolio needs."""
    from ortools.sat.python import cp_model

    class Watcher(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
        def on_solution_callback(self) -> None:
            notify(self.objective_value)

    m, n = case.values.shape
    model = cp_model.CpModel()
    x = np.array([[model.new_bool_var("") for _ in range(n)] for _ in range(m)])
    weighted = cp_model.LinearExpr.weighted_sum
    for column in x.T:
        model.add_exactly_one(column.tolist())
    for row, weights, upper in zip(x, case.weights[0], case.upper[0], strict=True):
        model.add(weighted(row.tolist(), weights.tolist()) <= int(upper))
    total = weighted(x.ravel().tolist(), case.values.ravel().tolist())
    (model.minimize if case.sense == "min" else model.maximize)(total)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 8
    solver.parameters.max_time_in_seconds = seconds or np.inf
    status = solver.solve(model, Watcher())
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer(None, False)
    chosen = np.array(list(solver.response_proto.solution)).reshape(m, n)
    return Answer(chosen.argmax(axis=0), status == cp_model.OPTIMAL)


def scip(case: Case, seconds: float | None, notify: Notify) -> Answer:
    """Solve with SCIP."""
    from pyscipopt import SCIP_EVENTTYPE, Model, quicksum

    model = Model()
    model.hideOutput()
    x = [[model.addVar(vtype="B", obj=value) for value in row] for row in case.values.tolist()]
    for column in zip(*x, strict=True):
        model.addCons(quicksum(column) == 1)
    for row, weights, upper in zip(x, case.weights[0].tolist(), case.upper[0], strict=True):
        model.addCons(quicksum(w * v for w, v in zip(weights, row, strict=True)) <= int(upper))
    if case.sense == "max":
        model.setMaximize()
    if seconds:
        model.setParam("limits/time", seconds)
    model.attachEventHandlerCallback(
        lambda *_: notify(model.getSolObjVal(model.getBestSol())), [SCIP_EVENTTYPE.BESTSOLFOUND]
    )
    model.optimize()
    if not model.getNSols():
        return Answer(None, False)
    best = model.getBestSol()
    chosen = np.array([[best[v] for v in row] for row in x])
    return Answer(chosen.argmax(axis=0), model.getStatus() == "optimal")


PEERS = {"HiGHS": highs, "CP-SAT": cpsat, "SCIP": scip}
MODULES = {"HiGHS": "highspy", "CP-SAT": "ortools.sat.python.cp_model", "SCIP": "pyscipopt"}
