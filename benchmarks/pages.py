"""Write the kept results into the README and the docs: `python -m benchmarks.pages`.

A page marks a place with `<!-- KIND SUITE ... -->` and `<!-- end -->`. The kind is `results`,
`losses`, or `figures` for the README's table.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks import kept
from benchmarks.kept import NOTE, RELEASE, Kept, Row, is_ours
from benchmarks.report import table

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "docs/benchmarks.md", ROOT / "docs/benchmark-details.md"]
PLACE = re.compile(r"(<!-- (results|losses|figures)([\w ]*) -->).*?(<!-- end -->)", re.S)

WORST = 2
"""So many losses of each suite are shown, of those with an answer and of those without."""
UNSHOWN = RELEASE, "Worst certified gap", "First answer", "Longest time", "Its result"
"""These columns are kept, but left out of the pages."""


def _caption(release: str) -> str:
    return f"*Release {release}.*"


def _rendered(rows: Sequence[Row]) -> str:
    """Return rows as one table, with a column for the release unless gapkopt's have the same."""
    releases = {row[RELEASE] for row in rows if is_ours(row)}
    notes = [f"{row[NOTE]}\n\n{_caption(row[RELEASE])}" for row in rows if NOTE in row]
    if not (rows := [row for row in rows if NOTE not in row]):
        return "\n\n".join(notes)
    names = dict.fromkeys(name for row in rows for name in row if name not in UNSHOWN)
    columns = [name for name in names if any(row.get(name) for row in rows)]
    header = [*columns, *[RELEASE] * (len(releases) > 1)]
    lines = [[row.get(name, "") for name in header] for row in rows]
    for line, above in zip(lines[:0:-1], lines[-2::-1], strict=True):
        line[0] = "" if line[0] == above[0] else line[0]
    caption = [_caption(min(releases))] * (len(releases) == 1)
    return "\n\n".join([table(header, lines), *caption, *notes])


def _without_idle_peers(rows: list[Row]) -> list[Row]:
    """Drop the greedy rules where a solver is the rival. A loss to them is listed all the same."""
    rivalled = {row["Problem"] for row in rows if not is_ours(row) and row["Solver"] != "greedy"}
    return [row for row in rows if row.get("Solver") != "greedy" or row["Problem"] not in rivalled]


def results(stored: Kept, suites: Sequence[str]) -> str:
    """Return the results of some suites."""
    rows = [row for suite in suites for row in _without_idle_peers(stored.get(suite, []))]
    lacking = ", ".join(f"`{suite}`" for suite in suites if suite not in stored)
    return "\n\n".join(filter(None, [_rendered(rows), lacking and f"Not measured: {lacking}."]))


def losses(stored: Kept, suites: Sequence[str]) -> str:
    """Return the worst losses of some suites."""
    rows = []
    for suite in suites:
        lost = [row for row in stored.get(f"{suite}-losses", ()) if NOTE not in row]
        worst = [row for row in lost if row["Loss"] == "none"][:WORST]
        worst += [row for row in lost if row["Loss"] != "none"][:WORST]
        name = suite if worst == lost else f"{suite}, of {len(lost)}"
        rows += [{"Suite": name} | row | {"gapkopt": ""} for row in worst]
    return _rendered(rows) or "None is recorded."


class Figure(NamedTuple):
    """A row of the README: the columns of a suite's rows for gapkopt and for a peer."""

    title: str
    suite: str
    measure: str
    columns: tuple[str, ...]
    peer: str = "HiGHS"
    problem: str = ""


AT_BEST = "At the best known value, of {cases}; mean gap", ("At best known", "Mean gap")
BETTER = "Better answers, of {cases}", ("gapkopt ahead", "gapkopt behind")
TIME = "Time to the optimum", ("Mean time",)


FIGURES = [
    Figure("Classic GAP, small set", "small", "Time to prove all {cases}", ("Total time",)),
    Figure("Classic GAP, hard set", "hard", *AT_BEST),
    Figure("Random shapes, plain", "plain", *BETTER),
    Figure("Random shapes, with agents' costs", "costs", *BETTER),
    Figure("Random shapes, with rules", "rules", *BETTER),
    Figure("Random shapes, with groups and goals", "goals", *BETTER),
    Figure("Random shapes, to 10,000×50,000", "wide", *BETTER, "greedy"),
    Figure("Multiple knapsack", "knapsacks", *AT_BEST),
    Figure("Facility location", "facility", *AT_BEST),
    Figure("Makespan", "makespan", *AT_BEST),
    Figure("Bin packing", "bins", *AT_BEST),
    Figure("Vector packing", "vectors", *AT_BEST),
    Figure("Packing with conflicts", "conflicts", *AT_BEST),
    Figure("Bins of several sizes", "variable_bins", *AT_BEST, "greedy"),
    Figure("Capacitated medians", "medians", *AT_BEST, "greedy"),
    Figure("Students, with quorums or quotas", "counting", "Time for all {cases}", ("Total time",)),
    Figure("Equal weights, 30×20,000", "flows", *TIME, "OR-Tools", "clusters"),
    Figure("Three reviewers a paper, 2,000×3,000", "flows", *TIME, "OR-Tools", "reviewers, 2,000"),
    Figure("One-to-one, 1,000×1,000", "matchings", *TIME, "SciPy", "one-to-one, random"),
]


def _figure_rows(stored: Kept) -> Iterator[Row]:
    for figure in FIGURES:
        rows = [row for row in stored.get(figure.suite, ()) if NOTE not in row]
        rows = [row for row in rows if row["Problem"].startswith(figure.problem)]
        theirs = [row for row in rows if row["Solver"].startswith(figure.peer)]
        if not theirs:
            continue
        if figure.columns == BETTER[1]:  # A suite of shapes may have several families.
            sums = (sum(float(row[name]) for row in theirs) for name in ("Cases", *figure.columns))
            cases, own, other = (f"{count:g}" for count in sums)
        else:
            cases = rows[0].get("Cases", "")
            own, other = (
                "; ".join(row[name] for name in figure.columns) for row in (rows[0], theirs[0])
            )
        slower = other.endswith(" s") and float(own.split()[0]) > float(other.split()[0])
        limit = rows[0]["Solver"].replace("gapkopt,", " in").removeprefix("gapkopt")
        yield {
            "Problem": figure.title,
            "Measure": figure.measure.format(cases=cases) + "; a loss" * slower,
            "gapkopt": own if own.endswith(" s") else own + limit,
            "Peer": f"{theirs[0]['Solver']}: {other}",
            RELEASE: rows[0][RELEASE].partition(",")[0],
        }


def filled(text: str, stored: Kept) -> str:
    """Return a page with every marked place written anew."""

    def fill(place: re.Match[str]) -> str:
        kind = {"results": results, "losses": losses}.get(place[2])
        body = kind(stored, place[3].split()) if kind else _rendered([*_figure_rows(stored)])
        return f"{place[1]}\n\n{body}\n\n{place[4]}"

    return PLACE.sub(fill, text)


def write() -> None:
    """Write the pages."""
    for page in PAGES:
        page.write_text(filled(page.read_text(encoding="utf-8"), kept.load()), encoding="utf-8")


if __name__ == "__main__":
    write()
