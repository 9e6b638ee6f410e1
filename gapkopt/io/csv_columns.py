"""Split a long CSV text with NumPy, so that only a column's distinct cells become strings."""

from functools import cached_property

import numpy as np

from gapkopt.io.cells import Coded, Column, numbered
from gapkopt.io.sheet import Body, without_blank_rows
from gapkopt.model.value import Array

MAX_WORDS = 8
"""Cells of up to so many 8-byte words are compared as integers."""

_QUOTE, _NEWLINE = b'"\n'
_MASKS = np.array([2 ** (8 * size) - 1 for size in range(9)], np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class _Spans(Column):
    """Where each cell of a column starts and ends in the bytes of its file."""

    def __init__(self, data: bytes, start: Array, end: Array) -> None:
        self.data, self.start, self.end = data, start, end

    def __len__(self) -> int:
        return len(self.start)

    def cell(self, row: int) -> str:
        return _unquoted(self.data[self.start[row] : self.end[row]].decode())

    def take(self, rows: list[int]) -> Column:
        return _Spans(self.data, self.start[rows], self.end[rows])

    def numbers(self) -> None:
        return None

    @cached_property
    def coded(self) -> Coded:
        start, size = np.ascontiguousarray(self.start), self.end - self.start
        if 0 < (longest := size.max(initial=0)) <= 8 * MAX_WORDS:
            # The view has a word at every byte, and the data is padded for the last cell.
            view = np.ndarray(len(self.data) - 7, "<u8", self.data, strides=(1,))
            words = [view[start + k] & _MASKS[(size - k).clip(0, 8)] for k in range(0, longest, 8)]
            if found := _distinct(words):
                first, codes = found
                padded = np.stack([word[first] for word in words], 1).view(f"S{8 * len(words)}")
                text = b"\0".join(padded.ravel().tolist()).decode()
                cells = text.split("\0")
                return Coded(list(map(_unquoted, cells)) if '"' in text else cells, codes)
        spans = map(slice, start.tolist(), self.end.tolist())
        distinct, codes = numbered(list(map(self.data.__getitem__, spans)))
        return Coded([_unquoted(cell.decode()) for cell in distinct], codes)


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if cell[:1] == '"' else cell


def _distinct(words: list[Array]) -> tuple[Array, Array] | None:
    """Return the first row of each distinct cell, and each row's cell; None if hashes collide."""
    key = words[0]
    for word in words[1:]:
        key = (key ^ (key >> np.uint64(29))) * _MIXER + word
    rows, ordered = np.arange(len(key)), np.sort(key)
    keys = ordered[np.concatenate(([True], ordered[1:] != ordered[:-1]))]
    if 2 * len(keys) > len(key):  # Few cells repeat, so nothing is gained.
        return rows, rows
    codes = keys.searchsorted(key) if len(keys) < 10_000 else np.unique(key, False, True)[1]
    first = np.full(len(keys), len(key))
    np.minimum.at(first, codes, rows)
    if any((word[first][codes] != word).any() for word in words[1:]):
        return None
    order = first.argsort()
    return first[order], order.argsort()[codes]


def split(text: str, delimiter: str, line: int, width: int) -> Body | None:
    """Return the columns below a line, or None unless all rows are whole and plainly quoted."""
    data = text.encode() + b"\n"
    returns = data.count(b"\r")
    if b"\0" in data or (returns and returns != data.count(b"\r\n")):
        return None
    data += bytes(8 * MAX_WORDS + 8)
    byte = np.frombuffer(data, np.uint8)
    newlines = np.flatnonzero(byte == _NEWLINE)
    top = newlines[line - 1]
    ends = np.flatnonzero((byte[top:] == ord(delimiter)) | (byte[top:] == _NEWLINE)) + top
    if data.find(b'"', top) >= 0:
        quotes = np.flatnonzero(byte[top:] == _QUOTE) + top
        may_touch = np.isin(np.arange(256), list(f'{delimiter}\r\n"'.encode()))
        outside = np.concatenate((byte[quotes[::2] - 1], byte[quotes[1::2] + 1]))
        if len(quotes) % 2 or not may_touch[outside].all():
            return None
        ends = ends[~np.logical_xor.accumulate(byte[top:] == _QUOTE)[ends - top]]
    last = np.flatnonzero(byte[ends] == _NEWLINE)  # Of each row, and first of the header.
    row_end = ends[last[1:]] - (byte[ends[last[1:]] - 1] == ord("\r"))
    is_filled = row_end > ends[last[:-1]] + 1
    if (np.diff(last)[is_filled] != width).any():
        return None
    before, row_end = last[:-1][is_filled], row_end[is_filled]
    bounds = [*(ends[before + k] for k in range(width)), row_end]
    columns = [_Spans(data, bounds[k] + 1, bounds[k + 1]) for k in range(width)]
    return without_blank_rows(columns, newlines.searchsorted(row_end) + 1)
