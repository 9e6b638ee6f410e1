"""A kernel does what its Python does, and refuses whatever its annotations do not allow."""

import pickle
import sys
import threading
from typing import NamedTuple

import numpy as np
import pytest

from gapkopt.native.jit import Flags, Floats, Floats2, Ints, inline, kernel, kernel_without
from gapkopt.native.signature import signatures


class Scale(NamedTuple):
    factor: float
    span: tuple[int, int]
    weights: Floats | None


@inline
def weight_of(weights, k):
    if weights is None:
        return 1.0
    return weights[k]


@kernel
def scaled(table: Floats2, scale: Scale, negate: bool) -> tuple[float, tuple[int, bool]]:
    for k in range(*scale.span):
        table[-1, k] *= scale.factor * weight_of(scale.weights, k) * (-1 if negate else 1)
    return table[1][0], (table.size - 2**40, not negate)


def arguments(**changes):
    scale = Scale(1.5, (0, 2), np.array([2.0, 3.0]))._replace(**changes)
    return np.arange(6.0).reshape(2, 3), scale, True


@pytest.mark.parametrize(
    "changes", [{}, {"weights": None}, {"factor": 2, "span": (np.uint32(1), np.int64(2))}]
)
def test_it_agrees_with_python(changes):
    ours, pythons = arguments(**changes), arguments(**changes)
    assert repr(scaled(*ours)[1]) == repr((6 - 2**40, False))
    assert scaled(*arguments(**changes)) == scaled.py_func(*pythons)
    assert np.array_equal(ours[0], pythons[0])


def test_a_dtype_need_only_be_equal():
    assert scaled(*pickle.loads(pickle.dumps(arguments()))) == scaled(*arguments())


def read_only():
    array = np.ones(2)
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"weights": np.ones(2, np.float32)}, "scale.weights .* not a 1-D array of float32"),
        ({"weights": np.ones(2, np.int64)}, "array of float64, not a 1-D array of int64"),
        ({"weights": np.ones(2, ">f8")}, "not a 1-D array of >f8"),
        ({"weights": np.ones((2, 1))}, "not a 2-D array"),
        ({"weights": np.ones(4)[::2]}, "strided"),
        ({"weights": np.zeros(17, np.uint8)[1:].view(float)}, "unaligned"),
        ({"weights": read_only()}, "read-only"),
        ({"weights": [1.0, 1.0]}, r"not \[1.0, 1.0\]"),
        ({"factor": "1"}, "scale.factor must be float, not '1'"),
        ({"factor": 10**400}, "a number cannot be converted"),
        ({"span": (0, 1.0)}, "scale.span.1 must be int, not 1.0"),
        ({"span": (0, 2**63)}, "scale.span.1 must be int"),
        ({"span": (0, 1, 2)}, "scale.span must be a tuple of 2, not a tuple of 3"),
        ({"span": None}, "scale.span must be a tuple of 2, not None"),
    ],
)
def test_a_wrong_field_is_named_and_nothing_is_written(changes, message):
    scaled(*arguments())  # From now on it is the machine code that refuses.
    table, *rest = arguments(**changes)
    with pytest.raises(TypeError, match=f"scaled: .*{message}"):
        scaled(table, *rest)
    assert np.array_equal(table, arguments()[0])


def test_wrong_arguments_are_refused():
    table, scale, negate = arguments()
    scaled(table, scale, negate)
    for wrong in [(table, scale), (table.T, scale, negate), (table, tuple(scale), negate)]:
        with pytest.raises(TypeError, match="must be"):
            scaled(*wrong)


def test_calls_keep_no_references():
    table, scale, negate = arguments(weights=None, factor=1.0)
    watched = table, scale, NotImplemented
    scaled(*arguments())
    scaled(table, scale, negate)
    before = list(map(sys.getrefcount, watched))
    for _ in range(100):
        scaled(table, scale, negate)
    assert list(map(sys.getrefcount, watched)) == before


def test_only_wanted_signatures_are_built():
    assert len(scaled.signatures) == 2
    plain = kernel_without("scale.weights")(scaled.py_func)
    assert plain(*arguments(weights=None)) == scaled(*arguments(weights=None))
    with pytest.raises(TypeError, match=r"scale\.weights must be NoneType"):
        plain(*arguments())


def test_an_annotation_that_says_too_little_is_named():
    def vague(count: int, table: np.ndarray): ...

    with pytest.raises(TypeError, match="vague: a kernel cannot take table"):
        signatures(vague)


@kernel
def spin(turns: Ints, stop: Flags) -> int:
    while not stop[0] and turns[0] < 2**35:
        turns[0] += 1
        turns[1 + turns[0] % 2] += 1
    return turns[0]


def test_other_threads_run_meanwhile():
    turns, stop = np.zeros(3, np.int64), np.zeros(1, bool)

    def watch():
        while not turns[0]:
            threading.Event().wait(0.001)
        stop[0] = True

    threading.Thread(target=watch, daemon=True).start()
    assert spin(turns, stop) < 2**35


@kernel
def halved(count: int) -> int:
    if count % 2:
        raise ValueError("it is odd")
    return count // 2


def test_an_exception_comes_through():
    assert halved(-4) == -2
    with pytest.raises(ValueError, match="halved: it is odd"):
        halved(3)
