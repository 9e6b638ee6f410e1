"""MPS and LP files, as HiGHS, CBC and GLPK read them back."""

import re
import shutil
import subprocess

import highspy
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from benchmarks import brute_force
from benchmarks.awkward import FEATURES, mixed_case
from benchmarks.ours import build
from gapkopt import Assignment, Goal, InvalidInputError, Limit, write
from tests.support import instances, tiny


def rows_of(instance):
    """Return each row's factors and limits, by the documented names."""
    m, n = instance.shape
    left = np.full(n, np.inf) if instance.unassigned is None else instance.unassigned
    rows = {}
    for j in range(n):
        columns = [f"x_{i}_{j}" for i in range(m) if instance.allowed[i, j]]
        rows[f"job_{j}"] = (
            dict.fromkeys(columns + [f"out_{j}"] * int(np.isfinite(left[j])), 1),
            1,
            1,
        )
    r = len(instance.resources)
    lower = np.zeros(r * m) if instance.min_loads is None else instance.min_loads
    by_resource = (
        instance.weights.reshape(r, m, n),
        lower.reshape(r, m),
        instance.capacities.reshape(r, m),
    )
    bands = {f"load_{k}": band for k, band in enumerate(zip(*by_resource, strict=True))}
    bands["count"] = (
        instance.allowed,
        np.zeros(m) if instance.min_jobs is None else instance.min_jobs,
        np.full(m, np.inf) if instance.max_jobs is None else instance.max_jobs,
    )
    for kind, (weights, least, most) in bands.items():
        for i in range(m):
            factors = {f"x_{i}_{j}": float(w) for j, w in enumerate(weights[i]) if w}
            rows[f"{kind}_{i}"] = factors, least[i] or -np.inf, most[i]
    return {name: row for name, row in rows.items() if row[1:] != (-np.inf, np.inf)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("files")


@given(instances(), st.sampled_from(["a.mps", "a.lp"]))
def test_the_file_holds_the_program(folder, instance, name):
    assume(len(instance.pairs))
    write(instance, folder / name)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(folder / name)) != highspy.HighsStatus.kError
    lp, pairs = highs.getLp(), instance.pairs
    assert (lp.sense_ == highspy.ObjSense.kMaximize) == (instance.sense == "max")
    assert set(lp.integrality_) == {highspy.HighsVarType.kInteger}
    assert (set(lp.col_lower_), set(lp.col_upper_)) == ({0}, {1})
    costs = {f"x_{i}_{j}": x for i, j, x in zip(pairs.agent, pairs.job, pairs.values, strict=True)}
    if instance.unassigned is not None:
        costs |= {f"out_{j}": x for j, x in enumerate(instance.unassigned) if np.isfinite(x)}
    assert dict(zip(lp.col_names_, lp.col_cost_, strict=True)) == costs
    found = {}
    for k, row in enumerate(lp.row_names_):
        _, columns, factors = highs.getRowEntries(k)
        # For a row with no entries, highspy returns one 0.
        own = {lp.col_names_[c]: x for c, x in zip(columns, factors, strict=True) if x}
        row = row.removesuffix("lo").removesuffix("up")
        _, least, most = found.get(row, (own, -np.inf, np.inf))
        found[row] = own, max(least, lp.row_lower_[k]), min(most, lp.row_upper_[k])
    expected = rows_of(instance)
    assert found == {k: (a, b, pytest.approx(c, rel=1e-15)) for k, (a, b, c) in expected.items()}


def loaded(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs


def exported(path, seeds, features):
    """Write each case that a file can hold, and yield it with its best levels."""
    for case in filter(brute_force.is_quick, (mixed_case(seed, features) for seed in seeds)):
        if len(build(case).pairs):
            try:
                write(build(case), path)
            except InvalidInputError as error:
                assert re.search("one objective|the squares", str(error)), case.name  # noqa: PT017
            else:
                yield case, brute_force.best_levels(case)


ORDINARY = FEATURES - {"huge", "heavy"}


@pytest.mark.parametrize(
    ("name", "seeds", "features"),
    [("a.mps", range(200), ORDINARY), ("a.lp", range(200, 400), ORDINARY)],
)
def test_every_feature_keeps_its_optimum(folder, name, seeds, features):
    for case, best in exported(folder / name, seeds, features):
        highs = loaded(folder / name)
        highs.run()
        is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        assert is_solved == (best is not None), case.name
        if best is None:
            continue
        lp, instance = highs.getLp(), build(case)
        assert len(set(lp.row_names_ + lp.col_names_)) == lp.num_row_ + lp.num_col_
        agent_of = np.full(len(instance.jobs), -1)
        for column, x in zip(lp.col_names_, highs.getSolution().col_value, strict=True):
            if column.startswith("x_") and x > 0.5:
                i, j = map(int, column.split("_")[1:])
                agent_of[j] = i
        plan = Assignment(instance, agent_of)
        assert plan.feasible, case.name
        found = *plan._levels, highs.getInfo().objective_function_value
        assert found == pytest.approx((*best, sum(best)), rel=1e-6, abs=1e-5), case.name


def by_cbc(path, sense):
    command = ["cbc", path, f"-{sense}", "solve", "solution", path.with_suffix(".out")]
    path.with_suffix(".out").unlink(missing_ok=True)
    subprocess.run(command, capture_output=True, check=True, timeout=60)
    words = path.with_suffix(".out").read_text().splitlines()[0].split()
    return float(words[-1]) if words[0] == "Optimal" else None


def by_glpk(path, sense):
    path.write_text(path.read_text().replace("OBJSENSE\n  MAX\n", ""))
    kind = ["--lp"] if path.suffix == ".lp" else [f"--{sense}", "--freemps"]
    command = ["glpsol", *kind, path, "--write", path.with_suffix(".out")]
    subprocess.run(command, capture_output=True, check=True, timeout=60)
    words = re.search("(?m)^s mip .*", path.with_suffix(".out").read_text())[0].split()
    return float(words[-1]) if words[-2] == "o" else None


@pytest.mark.parametrize("name", ["a.mps", "a.lp"])
@pytest.mark.parametrize(("program", "solved"), [("cbc", by_cbc), ("glpsol", by_glpk)])
def test_other_solvers_find_the_optimum(folder, name, program, solved):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    for case, best in exported(folder / name, range(50), ORDINARY):
        expected = best and pytest.approx(sum(best), rel=1e-6, abs=1e-5)
        assert solved(folder / name, case.sense) == expected, case.name


@pytest.mark.parametrize(
    ("rules", "columns", "rows"),
    [
        ({"max_agents": 1, "min_jobs": 1}, "open_1", "use_1_2 agents load_0_1up count_1lo"),
        ({"opening_costs": 1, "min_loads": 1}, "open_0", "use_0_0 load_0_0lo load_0_0up"),
        ({"overload_costs": [None, 1], "min_loads": 1}, "over_0_1", "load_0_1lo load_0_1up"),
        ({"peak_cost": 1, "unassigned": 9}, "peak_0 out_2", "below_peak_0_1 load_0_1"),
        ({"together": [[2, 1]], "apart": [[0], [0, 1]]}, "", "together_2_0 apart_1_1"),
        (
            {"limits": [Limit(1, most=2), Limit(1, least=1, per_agent=True)]},
            "",
            "limit_0 limit_1_1",
        ),
        ({"limits": [Limit(1, most=1, per_agent=True, job_groups=list("aba"))]}, "", "limit_0_1_0"),
        ({"limits": [Limit(1, least=2, per_agent=True, cost=1)]}, "under_limit_0_1", "limit_0_1lo"),
        (
            {"goals": [Goal(1, minimize="range", per_agent=True)]},
            "largest_goal_0 smallest_goal_0",
            "below_largest_goal_0_1 above_smallest_goal_0_1",
        ),
        (
            {"goals": [Goal(1, minimize="squares", per_agent=True)]},
            "over_goal_0_1 squared_over_goal_0_1",
            "goal_0_1up chord_over_goal_0_1_2",
        ),
    ],
)
def test_names_are_as_documented(folder, rules, columns, rows):
    write(tiny(**rules), folder / "a.mps")
    lp = loaded(folder / "a.mps").getLp()
    assert set(columns.split()) <= set(lp.col_names_)
    assert set(rows.split()) <= set(lp.row_names_)


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        (Goal(1, minimize="largest", per_agent=True, priority=1), r"priorities are \[1, 0\]: give"),
        (Goal([1, np.e, np.pi], minimize="squares", per_agent=True), "goal 0 exactly: round"),
    ],
)
def test_what_no_linear_program_states_is_refused(folder, goal, message):
    with pytest.raises(InvalidInputError, match=message):
        write(tiny(goals=[goal]), folder / "a.lp")
