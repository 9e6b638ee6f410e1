"""An instance as a matrix of values, with weights and capacities from elsewhere."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import attrs
import numpy as np

from gapkopt.io import matrix_checks, matrix_parts, wide_table, words
from gapkopt.io.agent_list import agents_in, least_column
from gapkopt.io.axes import Axis
from gapkopt.io.block import Block, block_of, without_totals
from gapkopt.io.cells import labels_from
from gapkopt.io.cost_columns import RuleColumns, given_twice
from gapkopt.io.headers import listed, split_unit, standard_names
from gapkopt.io.long_table import settle_sense
from gapkopt.io.matrix_labels import (
    Matrix,
    all_words,
)
from gapkopt.io.numerals import Numbers
from gapkopt.io.options import Account, ReadOptions
from gapkopt.io.resources import Resource
from gapkopt.io.sheet import TITLE_ROWS, Page, no_header
from gapkopt.io.wide_table import Wide
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance, Sense
from gapkopt.model.labels import Aligner, Labels
from gapkopt.model.value import Array


class Arrays(NamedTuple):
    """Where the three arrays are, if anywhere."""

    values: Page
    weights: Page | float | None
    capacities: Page | float | None


def from_matrices(
    parts: Arrays, options: ReadOptions, account: Account, as_it_stands: bool
) -> Instance:
    """Return the instance in a matrix of values and what goes with it.

    `as_it_stands`, every column of numbers is a job, unless its title plainly says otherwise.
    """
    renamed = options.renamed
    if not parts.values.rows:
        raise InvalidInputError(no_header([parts.values], {"agent", "job"}, renamed))
    pages = {name: part for name, part in parts._asdict().items() if isinstance(part, Page)}
    found, names = without_totals(list(map(block_of, pages.values())))
    blocks = dict(zip(pages, found, strict=True))
    account.doubts += [f"{x!r} is not the sum of the rest, so it is read as a label" for x in names]
    wide = _wide(parts, blocks, options, account, as_it_stands)
    sense = settle_sense(options.sense or ("min" if wide and wide.is_ranked else None), None)
    if options.words and not wide:
        blocks["values"] = _with_numbers(blocks["values"], options.words, sense)
    if wide and "capacity" in wide.names_of("agent"):
        blocks.pop("capacities", None)
    matrices = matrix_parts.split(blocks, renamed, _are_sheets(parts), wide and wide.matrix)
    aligner = Aligner()
    cell = {name: matrix_parts.aligned(aligner, matrix) for name, matrix in matrices.items()}
    agents, jobs = _axes(parts, matrices, wide, options, account)
    _check_named(blocks, wide, renamed, account)
    taken = jobs.places("weight") if wide and "weight" in wide.names_of("job") else []
    least = next((least_column(x) for x in agents.rows if wide and wide.rows == "job"), "min_load")
    resource = Resource("", "" if "capacities" in cell else "capacity", least)
    rules = RuleColumns(agents, jobs, [resource], options, account, taken, unasked=bool(wide))
    cells = {name: matrix.body.cells() for name, matrix in matrices.items()}
    if (known := wide.words if wide else {}) or options.unlisted is not None:
        cells["values"] = words.valued(cells["values"], known, sense, options.unlisted)
    parsed = rules.parse([*cells.values(), *(sheet.cells(name) for sheet, name in taken)])
    numbers = dict(zip(matrices, parsed, strict=False))
    values = numbers["values"].floats[cell["values"]]
    agent, job = np.nonzero(~np.isnan(values) & (values != (np.inf if sense == "min" else -np.inf)))
    weights: Any = parts.weights if isinstance(parts.weights, float | int) else 1
    if "weights" in cell:
        weights = numbers["weights"].weights(
            np.broadcast_to(cell["weights"], values.shape)[agent, job]
        )
    elif taken:
        weights = jobs.gathered({taken[0]: parsed[-1]}).weights(job)
    if "capacities" in cell:
        capacities = _capacities(numbers["capacities"], cell["capacities"][:, 0])
    else:
        capacities = rules.capacities()
    _doubt_ranks(values, matrices["values"], options, account)
    account.aim = "the sum of the chosen cells"
    values = numbers["values"].values(cell["values"][agent, job])
    arguments = rules.arguments(sense)
    return rules.replicated(
        Instance.from_pairs(agent, job, values, weights, capacities, **arguments)
    )


def _wide(
    parts: Arrays,
    blocks: dict[str, Block],
    options: ReadOptions,
    account: Account,
    as_it_stands: bool,
) -> Wide | None:
    """Return the matrix apart from other columns, if it has any, after checking that it is one."""
    block, wide = blocks["values"], None
    is_paired = "weights" in blocks and blocks["weights"].text.shape == block.text.shape
    if not as_it_stands or (not is_paired and matrix_checks.has_sides(block, options)):
        tables = []
        with suppress(InvalidInputError):  # The capacities may be a mere row of numbers.
            pages = [parts.capacities] if isinstance(parts.capacities, Page) else []
            tables = agents_in(pages, options.renamed)
        wide = wide_table.split(block, tables, options, account)
    top = [words.word_of(cell) for cell in block.text[0]]
    is_titled = bool(options.words) and all_words(top) and not options.words.keys() & set(top)
    if (
        not wide
        and not _are_sheets(parts)
        and (is_titled or matrix_checks.is_long_table(block, options.renamed))
    ):
        raise InvalidInputError(no_header([parts.values], {"agent", "job"}, options.renamed))
    if not isinstance(parts.weights, Page):
        matrix_checks.reject_list(block.text[0].tolist(), wide, options)
    if not wide and not is_paired:
        account.doubts += matrix_checks.doubts(block, options)
    if not wide and not options.words:
        matrix_checks.reject_words(block)
    own = {"weights": wide is not None and "weight" in wide.names_of("job")}
    own["capacities"] = wide is not None and "capacity" in wide.names_of("agent")
    if own["weights"] and parts.weights is not None:
        raise given_twice("weights", "weight")
    # Words and ranks are for jobs that count as one each.
    own["weights"] |= bool(options.words or own["capacities"] or (wide and wide.words))
    if missing := [name for name in own if not own[name] and getattr(parts, name) is None]:
        raise matrix_checks.incomplete(parts.values, missing, options.renamed)
    return wide


def _with_numbers(block: Block, known: words.Words, sense: Sense) -> Block:
    """Return a block with numbers in the place of the `known` words, so that labels stand out."""
    cells = block.cells()
    found = [cell for cell in set(cells.text) if words.word_of(cell) in known]
    numbers = dict(
        zip(found, words.valued(cells._replace(text=found), known, sense).text, strict=True)
    )
    text = np.array([numbers.get(cell, cell) for cell in cells.text], object)
    return attrs.evolve(block, text=text.reshape(block.text.shape))


def _axes(
    parts: Arrays,
    matrices: dict[str, Matrix],
    wide: Wide | None,
    options: ReadOptions,
    account: Account,
) -> list[Axis]:
    """Return the agents and the jobs, with the tables that say more of them."""
    values, axes = matrices["values"], []
    is_turned = (
        len(values.body.place) > 1 and values.body.place[0, 0, 1] != values.body.place[1, 0, 1]
    )
    lists = {"agent": parts.capacities if "capacities" in matrices else None}
    lists["job"] = None if _is_grid(matrices.get("weights")) else parts.weights
    for k, (kind, part) in enumerate(lists.items()):
        cells = next(filter(None, (x.jobs if k else x.agents for x in matrices.values())), None)
        labels: Labels = labels_from(cells) if cells else range(values.body.text.shape[k])
        if options.given.get(f"{kind}s") is not None:
            labels = _given(kind, labels, bool(cells), options.given[f"{kind}s"])
        axis = Axis(kind, labels, {}, "the columns" if k != is_turned else "the rows")
        for sheet in wide.sides[kind] if wide else ():
            account.sheets.append(sheet)
            is_labelled = kind in sheet.columns
            numbered = axis._replace(rows=axis.rows | {sheet: np.arange(len(sheet.lines))})
            axis = axis.described_by(sheet) if is_labelled else numbered
        axes.append(_described(axis, part, options.renamed, account))
    return axes


def _given(kind: str, own: Labels, is_labelled: bool, given: Any) -> Labels:
    if is_labelled and list(given) != list(own):
        raise InvalidInputError(f"the matrix labels its {kind}s already: leave out {kind}s=")
    return list(given)


def _doubt_ranks(values: Array, matrix: Matrix, options: ReadOptions, account: Account) -> None:
    """Note a matrix in which many agents each rank a few jobs: it is more often the reverse."""
    m, n = values.shape
    is_asked = {"agent", "job"} & options.renamed.keys() or not matrix.agents
    if m > n > 2 and not is_asked and (np.sort(values) == np.arange(1, n + 1)).all():
        account.doubts.append(
            "each row ranks the columns, and the rows are read as agents; if they are the jobs to "
            "be placed, name their column with columns={'job': ...} (--column job NAME)"
        )


def _is_grid(weights: Matrix | None) -> bool:
    return weights is not None and weights.agents is not None


def _described(
    axis: Axis, part: Page | float | None, renamed: Mapping[str, str], account: Account
) -> Axis:
    """Add a list of capacities or weights to an axis, if it is a table with further columns."""
    what = "capacity" if axis.kind == "agent" else "weight"
    if not isinstance(part, Page):
        return axis
    for _, cells in part.rows[:TITLE_ROWS]:
        names = list(filter(None, standard_names(cells, renamed)))
        own = [name for name in names if split_unit(name)[0] == what]
        if axis.kind in names and own and len(names) > 2:
            sheet = part.table({axis.kind, *own}, renamed)
            sheet.use(own[0])
            account.sheets.append(sheet)
            return axis.described_by(sheet)
    return axis


def _check_named(
    blocks: dict[str, Block], wide: Wide | None, renamed: Mapping[str, str], account: Account
) -> None:
    """Raise if the user named a column that has no such meaning here."""
    values, *others = blocks.values()
    seen = [] if wide else standard_names([values.text[0, 0]], renamed)
    for block in others if renamed else ():
        seen += standard_names([*block.text[0], *block.text[:, 0]], renamed)
    try:
        account.check_named(renamed, seen)
    except InvalidInputError as error:
        top = "" if wide else f"; the matrix starts with {listed(values.text[0])}"
        raise InvalidInputError(f"{error}{top}") from None


def _are_sheets(parts: Arrays) -> bool:
    """Say whether all parts are sheets of one workbook."""
    return all(isinstance(part, Page) and not part.style.file for part in parts)


def _capacities(numbers: Numbers, index: Array) -> Array:
    for cause, bad in (
        ("the cell is empty", np.isnan(numbers.floats)),
        ("a capacity cannot be negative", numbers.floats < 0),
    ):
        if bad.any():
            raise InvalidInputError(f"{numbers.where(int(bad.argmax()))}: {cause}")
    return np.asarray(numbers.floats[index])
