"""A long CSV file is split with NumPy, and must read as a short one does."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gapkopt import InvalidInputError, generate, read, write
from gapkopt.io import csv_columns, csv_format
from gapkopt.io.numerals import Style

CELLS = st.sampled_from(
    ["", " ", "a", "ab" * 6, "ab" * 5 + "c", "é" * 40, "1,5", 'x"y', "l\nm", "7"]
)
ROWS = st.lists(st.lists(CELLS, min_size=3, max_size=3) | st.just([]), max_size=12)


@given(ROWS, st.sampled_from(["\n", "\r\n"]), st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]))
def test_it_splits_as_the_csv_module_does(rows, end, quoting):
    stream = io.StringIO()
    csv.writer(stream, lineterminator=end, quoting=quoting).writerows([["a", "b", "c"], *rows * 3])
    text = stream.getvalue()
    expected, lines = csv_format.page_of(text, Style(None), ",").body(1, 3, ragged=False)
    found, own = csv_columns.split(text, ",", 1, 3)
    assert own == lines
    for column, cells in zip(found, expected, strict=True):
        assert [x.strip() for x in column] == [x.strip() for x in cells]


@pytest.mark.parametrize("row", ["a,b", "a,b,c,d", '5" pipe,b,c', 'a, "b",c', "a,b\rc,d", '"a,b,c'])
def test_odd_rows_are_left_to_the_csv_module(row):
    assert csv_columns.split(f"a,b,c\n{row}\n", ",", 1, 3) is None


def test_a_long_file_and_the_line_of_its_fault(in_tmp):
    instance = generate("D", 10, 600)
    write(instance, file := in_tmp / "a.csv")
    assert file.stat().st_size > csv_format.LONG
    assert read(file) == instance
    file.write_text(file.read_text() + "0,600,much,1,\n")
    with pytest.raises(InvalidInputError, match="line 6002, column 'cost': 'much' is not a number"):
        read(file)
