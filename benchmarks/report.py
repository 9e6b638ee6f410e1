"""Tables as Markdown."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

Tables = dict[str, str]
"""A suite's texts, by name."""


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table."""
    rule = [
        "---" if k == 0 or name in ("Solver", "Case", "Measure") else "--:"
        for k, name in enumerate(header)
    ]
    lines = ([" ".join(str(cell).split()).replace("|", "&#124;") for cell in row] for row in rows)
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, rule, *lines))


def with_notes(text: str, notes: Iterable[str]) -> str:
    """Return a table with a paragraph below it for each note."""
    return "\n\n".join([text, *notes])


def _digits(number: float, count: int) -> str:
    return np.format_float_positional(number, count, fractional=False, trim="-")


def percent(number: float) -> str:
    """Return a percentage to two significant digits; an infinite one stands for no answer."""
    return f"{_digits(number, 2)} %" if math.isfinite(number) else "none"


def duration(seconds: float) -> str:
    """Return a time to three significant digits."""
    return f"{_digits(seconds, 3)} s" if math.isfinite(seconds) else ""
