"""The published results, in kept.json: rows by table, each with the release that it measures."""

import json
from pathlib import Path

from benchmarks.report import Tables

FILE = Path(__file__).with_name("kept.json")

Row = dict[str, str]
"""A row's cells by column. Text that is no table has the column `NOTE` alone."""
Kept = dict[str, list[Row]]

RELEASE, NOTE = "Release", "Note"


def load() -> Kept:
    """Return the kept results."""
    return dict(json.loads(FILE.read_text(encoding="utf-8")))


def save(kept: Kept) -> None:
    """Write the kept results, a row on each line."""

    def lines(rows: list[Row]) -> str:
        return ",".join(f"\n  {json.dumps(row, ensure_ascii=False)}" for row in rows)

    tables = ",\n".join(f' "{name}": [{lines(rows)}\n ]' for name, rows in sorted(kept.items()))
    FILE.write_text(f"{{\n{tables}\n}}\n", encoding="utf-8")


def parsed(text: str, release: str) -> list[Row]:
    """Return the rows of a Markdown table, and then the notes below it."""
    top, _, notes = text.partition("\n\n") if text.startswith("|") else ("", "", text)
    cells = [[cell.strip() for cell in line[1:-1].split(" | ")] for line in top.splitlines()]
    rows = [dict(zip(cells[0], own, strict=True)) for own in cells[2:]]
    return [row | {RELEASE: release} for row in rows + [{NOTE: notes}] * bool(notes)]


def is_ours(row: Row) -> bool:
    """Tell whether a row measures gapkopt, and not a peer."""
    return row.get("Solver", "gapkopt").startswith(("gapkopt", "kopt"))


def _still_holds(old: Row, rows: list[Row]) -> bool:
    """Tell whether an old row is of a peer that did not run now, and says nothing of gapkopt."""
    compares = any(column.startswith("gapkopt") for column in old)
    ran = {row.get("Solver") for row in rows}
    same_cases = old.get("Cases") == rows[0].get("Cases")
    return not (is_ours(old) or compares or old["Solver"] in ran) and same_cases


def renewed(kept: Kept, tables: Tables, release: str) -> Kept:
    """Return the kept results, with those of some tables replaced."""
    new = {name: parsed(text, release) for name, text in tables.items()}
    for name, rows in new.items():
        rows += [old for old in kept.get(name, ()) if _still_holds(old, rows)]
    return kept | new
