"""The weights of a `Limit` or `Goal` as the user gave them. They know no instance."""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any

import attrs
import numpy as np

from gapkopt.model.errors import InvalidInputError
from gapkopt.model.foreign import is_series, is_sparse
from gapkopt.model.labels import Aligner, Labels
from gapkopt.model.numbers import as_numbers, cell, check_choice, reject
from gapkopt.model.value import Array, Value, read_only

WORDS = ("values", "weights", "utilization")
"""What stands for an instance's own numbers."""

WEIGHT_CURE = "weights must be finite"


@attrs.frozen(eq=False, slots=False, repr=False)
class Sparse(Value):
    """The weights that are not 0: of a mapping with `keys`, or else of an array.

    An array has a `shape`, flat positions `cells`, and maybe labels on its two `axes`.
    """

    amounts: Array
    keys: tuple[Any, ...] | None = None
    shape: tuple[int, ...] = ()
    cells: Array | None = None
    axes: tuple[Labels | None, Labels | None] = (None, None)

    def given(self) -> Any:
        """Return mappings if the weights have labels, or else an array."""
        if self.keys is not None:
            return keyed(self.keys, self.amounts.tolist())
        array = np.zeros(self.shape, self.amounts.dtype)
        array.reshape(-1)[self.cells] = self.amounts
        found: Any = read_only(array)
        rows, columns = self.axes
        if columns is not None:
            found = tuple(keyed(columns, row) for row in array.tolist())
        return found if rows is None else _Rows(keyed(rows, found), self)

    def __repr__(self) -> str:
        return f"{len(self.amounts)} weights"


@attrs.frozen(eq=False, slots=False, repr=False)
class Moves(Value):
    """Weights of 1 for each pair that takes a job from its `home`, which is -1 if it has none.

    Each agent is at a `place`, which the copies of an agent share.
    """

    agents: Labels
    jobs: Labels
    place: Array
    home: Array

    def __repr__(self) -> str:
        return f"moves of {np.count_nonzero(self.home >= 0)} jobs"


@attrs.frozen(eq=False, slots=False, repr=False)
class Repeated(Value):
    """The weights of pairs, kept once for the copies of each agent and job that follow in turn."""

    original: Sparse
    agent_counts: Array
    job_counts: Array

    def __repr__(self) -> str:
        return f"copies of {self.original!r}"


Given = Sparse | Moves | Repeated | str


class _Rows(Mapping[Any, Any]):
    """The rows of a frame by label. Only an instance can tell whether they are agents or jobs."""

    def __init__(self, rows: Mapping[Any, Any], source: Sparse) -> None:
        self._rows, self._source = rows, source

    def __getitem__(self, label: Any) -> Any:
        return self._rows[label]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return repr(self._rows)


def keyed(keys: Labels, items: Any) -> Mapping[Any, Any]:
    """Return a read-only mapping."""
    return MappingProxyType(dict(zip(keys, items, strict=True)))


def sparse_weights(shape: tuple[int, ...], index: tuple[Array, ...], amounts: Array) -> Sparse:
    """Return weights for `Limit` from entries by position, without the (n,) or (m, n) array.

    `index` is (jobs,) or (agents, jobs), within the shape and with no entry twice.
    """
    cells = np.ravel_multi_index(index, shape)
    order = np.argsort(cells, kind="stable")
    order = order[amounts[order] != 0]
    return _checked_cells(shape, cells[order], amounts[order], (None, None))


def as_weights(given: Any) -> Given:
    """Check the argument `weights`."""
    if isinstance(given, str):
        check_choice("weights", given, WORDS)
        return str(given)
    if isinstance(given, Sparse | Moves | Repeated):
        return given
    if isinstance(given, _Rows):
        return given._source
    if isinstance(given, Mapping) and not _holds_rows(given):
        return _from_mapping(given)
    if is_series(given):
        check_unique("weights", given)
        amounts = as_numbers("weights", given)
        return _checked_keys(given.index[amounts != 0].tolist(), amounts[amounts != 0])
    if is_sparse(given) and given.ndim == 2:
        entries = given.tocoo(copy=True)
        entries.sum_duplicates()
        return sparse_weights(given.shape, (entries.row, entries.col), entries.data)
    aligner = Aligner()
    is_mask = type(given) is np.ndarray and given.dtype.kind == "b"
    array = given if is_mask else aligner.numbers("weights", given, "agents", "jobs")
    if array.ndim > 2:
        raise InvalidInputError(
            f"weights has shape {array.shape}: give (n,), (m, 1) or (m, n) numbers"
        )
    cells = np.flatnonzero(array != 0)
    axes = aligner.known.get("agents"), aligner.known.get("jobs")
    return _checked_cells(array.shape, cells, array.reshape(-1)[cells], axes)


def check_unique(name: str, series: Any) -> None:
    """Raise if a Series repeats a label."""
    if not series.index.is_unique:
        label = series.index[series.index.duplicated()].tolist()[0]
        raise InvalidInputError(f"{name} repeats the label {label!r}: labels must differ")


def flattened(given: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """Return a mapping of mappings as one by pairs of keys, and any other as it is."""
    if given and all(hasattr(row, "items") for row in given.values()):
        return {(first, second): x for first, row in given.items() for second, x in row.items()}
    return given


def _holds_rows(given: Mapping[Any, Any]) -> bool:
    """Say whether a mapping gives each agent a plain row, as it may for `Instance`."""
    return isinstance(next(iter(given.values()), None), list | tuple | np.ndarray)


def _from_mapping(given: Mapping[Any, Any]) -> Sparse:
    given = flattened(given)
    amounts = as_numbers("weights", list(given.values()))
    if amounts.ndim != 1:
        raise InvalidInputError("weights is a mapping: give one number for each key")
    keys = [key for key, amount in zip(given, amounts.tolist(), strict=True) if amount]
    return _checked_keys(keys, amounts[amounts != 0])


def _checked_keys(keys: list[Any], amounts: Array) -> Sparse:
    bad = ~np.isfinite(amounts)
    reject("weights", amounts, bad, WEIGHT_CURE, lambda index: f"weights[{keys[index[0]]!r}]")
    return Sparse(amounts, keys=tuple(keys))


def _checked_cells(shape: tuple[int, ...], cells: Array, amounts: Array, axes: Any) -> Sparse:
    def place(index: tuple[int, ...]) -> str:
        return cell("weights", tuple(map(int, np.unravel_index(cells[index], shape))))

    amounts = as_numbers("weights", amounts)
    reject("weights", amounts, ~np.isfinite(amounts), WEIGHT_CURE, place)
    return Sparse(amounts, shape=shape, cells=cells, axes=axes)
