"""Numbers in other libraries' containers are taken as they are meant, or refused with advice."""

from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest

from gapkopt import Assignment, Instance, InvalidInputError, Limit
from gapkopt.model.foreign import as_decimals
from tests.support import named, tiny

COLUMNS = {"z": [3, 2], "x": [4, 2], "y": [1, 5]}
ALLOWED = [[True, False, True], [True, True, True]]
HOURS = np.array([2, 3, 2], "timedelta64[h]").astype("timedelta64[ns]")
TENTHS = np.full(10, 0.1, np.float32)


def test_a_list_of_masked_arrays_keeps_its_masks():
    rows = list(np.ma.array([[4, 99, 3], [2, 5, 2]], mask=np.logical_not(ALLOWED)))
    assert tiny(values=rows, allowed=ALLOWED) == tiny(allowed=ALLOWED)
    with pytest.raises(InvalidInputError, match=r"values\[0, 1\].* is NaN"):
        tiny(values=rows)
    with pytest.raises(InvalidInputError, match=r"weights\[0, 1\].* is NaN"):
        tiny(weights=[rows])


@pytest.mark.parametrize(
    "weights",
    [
        HOURS,
        list(HOURS),
        [HOURS, np.ones(3)],
        [HOURS[0], 1.5, 2],
        [timedelta(hours=2)] * 3,
        pd.Series(HOURS),
        pl.Series(HOURS),
        pl.DataFrame({"a": HOURS[:2], "b": [1, 2], "c": [1, 2]}),
        np.ma.array(HOURS, mask=[0, 1, 0]),
        HOURS + np.datetime64("2020-01-01", "ns"),
    ],
)
def test_times_are_not_taken_for_nanoseconds(weights):
    with pytest.raises(InvalidInputError, match=r"weights.*timedelta64\(1, \"h\"\)"):
        tiny(weights=weights, capacities=8)


@pytest.mark.parametrize(
    "weights",
    [
        TENTHS,
        TENTHS.astype(np.float16),
        [*TENTHS[1:], 0.1],
        [TENTHS],
        pd.Series(TENTHS),
        pd.Series(TENTHS, dtype="Float32"),
        pl.Series(TENTHS),
        pd.DataFrame({j: TENTHS[:1] if j else [0.1] for j in range(10)}),
        np.array([*TENTHS], object),
        pd.DataFrame([TENTHS], dtype="Float32"),
        pl.DataFrame({str(j): TENTHS[:1] if j else [0.1] for j in range(10)}),
    ],
)
def test_ten_short_tenths_fit_in_one(weights):
    plan = Assignment(Instance(0, weights, [1], min_loads=1, sense="min"), [0] * 10)
    assert plan.feasible
    assert not Assignment(
        plan.instance.replace(capacities=0.9999999, min_loads=0), [0] * 10
    ).feasible


def test_short_floats_are_read_as_they_print():
    decimals = np.random.default_rng(0).integers(-(10**6), 10**6, (3, 500)) / [[10], [1e4], [1e9]]
    assert (as_decimals(decimals.astype(np.float32).T) == decimals.T).all()
    special = np.float32([0, np.inf, np.nan, 2**-12, 2**30, 3e38, 1e-44])
    np.testing.assert_array_equal(as_decimals(special), special)


def test_a_forbidden_cell_may_be_na():
    frame = pd.DataFrame([[4, None, 3], [2, 5, 2]], dtype="Int64")
    assert tiny(values=frame, weights=frame, allowed=ALLOWED) == tiny(
        weights=tiny().values, allowed=ALLOWED
    )
    assert frame.isna().sum().sum() == 1
    with pytest.raises(InvalidInputError, match=r"values\[0, 1\].* is NaN"):
        tiny(values=frame)


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_lazy_frames_and_arrow_tables_are_frames(library):
    module = pytest.importorskip(library)
    table = module.LazyFrame if library == "polars" else module.table
    rules = {"limits": [Limit(table(COLUMNS), most=9)], "apart": table({"a": ["x"], "b": ["y"]})}
    expected = named(
        limits=[Limit(tiny().values, most=9)], apart=[["x", "y"]], weights=tiny().values
    )
    assert named(values=table(COLUMNS), weights=[table(COLUMNS)], **rules) == expected


def test_sparse_matrices_are_taken_where_their_gaps_are_clear():
    sparse = pytest.importorskip("scipy.sparse")
    values = sparse.csr_array([[4, 0, 3], [2, 5, 2]])
    expected = tiny(
        weights=values.toarray(), allowed=ALLOWED, limits=[Limit(values.toarray(), most=9)]
    )
    limits = [Limit(sparse.csc_matrix(values), most=9)]
    assert tiny(values=values, weights=values, allowed=values != 0, limits=limits) == expected
    with pytest.raises(InvalidInputError, match=r"sparse matrix.*from_pairs.*allowed.*toarray"):
        tiny(values=values)
    with pytest.raises(InvalidInputError, match="apart is a sparse matrix"):
        tiny(apart=sparse.eye(3, k=1))
