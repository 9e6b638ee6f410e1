"""The agents that a cell of choices names: one, or several with separators between them."""

import re
from collections.abc import Collection, Container

from gapkopt.io.agent_list import key_of
from gapkopt.io.cells import DASHES, NOTHING
from gapkopt.io.frames import items_in

_NO_CHOICE = DASHES | NOTHING | {"0", "no preference", "no choice", "keine", "aucun"}
_SEPARATORS = (";", "\n", "|", ",", "/", " ")
MAX_PIECES = 6
"""The name of an agent may hold separators, and so fall into so many pieces."""


def names_in(cell: str, known: Container[str]) -> list[str]:
    """Return the names in a cell. It is split so that all have `known` keys, if that can be."""
    if (items := items_in(cell)) is not None:
        return list(filter(None, items))
    if key_of(cell) in known:
        return [cell]
    splits = [_joined(cell, mark, known) for mark in _SEPARATORS if mark in cell]
    sound = [names for names in splits if all(key_of(name) in known for name in names)]
    if not sound and re.search(r"[;\n|,]", cell) and any(key_of(x) in known for x in splits[0]):
        sound = splits  # This leaves the one faulty name to be reported.
    names = sound[0] if sound else [cell]
    return [name for name in names if key_of(name) in known or key_of(name) not in _NO_CHOICE]


def _joined(cell: str, mark: str, known: Container[str]) -> list[str]:
    """Split a cell, but keep a name such as "Art, modern" whole."""
    pieces, names, k = cell.strip("[]").split(mark), [], 0
    while k < len(pieces):
        runs = [mark.join(pieces[k : k + size]) for size in range(1, MAX_PIECES + 1)]
        size = max((s for s, run in enumerate(runs, 1) if key_of(run) in known), default=1)
        names.append(runs[size - 1].strip())
        k += size
    return list(filter(None, names))


def vocabulary(cells: Collection[str], *, are_lists: bool) -> set[str]:
    """Return the keys of the agents that some cells name, where no table lists the agents.

    Unless the cells `are_lists`, one is split only if a part of it stands alone elsewhere.
    """
    whole = set(map(key_of, cells))
    mark = ";" if any(";" in cell for cell in cells) else ","
    keys = set()
    for cell in cells:
        parts = set(map(key_of, items_in(cell) or cell.split(mark))) - {""}
        keys |= parts if are_lists or items_in(cell) or parts & whole else {key_of(cell)}
    return keys - _NO_CHOICE
