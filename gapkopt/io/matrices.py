"""An instance as a matrix of values, with weights and capacities from elsewhere."""

from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np

from gapkopt.io.axes import Axis
from gapkopt.io.block import Block, block_of, without_totals
from gapkopt.io.cells import labels_from, unprotect
from gapkopt.io.cost_columns import RuleColumns
from gapkopt.io.headers import SYNONYMS, listed, split_unit, standard_names
from gapkopt.io.long_table import settle_sense
from gapkopt.io.matrix_labels import (
    Matrix,
    all_words,
    counts_up,
    split_alone,
    split_known,
    split_list,
    split_titled,
)
from gapkopt.io.numerals import Numbers
from gapkopt.io.options import Account, Options
from gapkopt.io.resources import Resource
from gapkopt.io.sheet import TITLE_ROWS, Page, no_header
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance
from gapkopt.model.labels import Aligner, Labels
from gapkopt.model.lookalikes import folded
from gapkopt.model.value import Array


class Parts(NamedTuple):
    """Where the three arrays are, if anywhere."""

    values: Page
    weights: Page | float | None
    capacities: Page | float | None


def from_matrices(parts: Parts, options: Options, account: Account) -> Instance:
    """Return the instance in a matrix of values and what goes with it."""
    renamed = options.renamed
    _check_complete(parts, renamed)
    sense = settle_sense(options.sense, None)
    pages = {name: part for name, part in parts._asdict().items() if isinstance(part, Page)}
    blocks, names = without_totals(list(map(block_of, pages.values())))
    account.doubts += [f"{x!r} is not the sum of the rest, so it is read as a label" for x in names]
    matrices = _split(dict(zip(pages, blocks, strict=True)), renamed, _are_sheets(parts))
    aligner = Aligner()
    cell = {name: _aligned(aligner, matrix) for name, matrix in matrices.items()}
    m, n = cell["values"].shape
    agents = next((labels_from(x.agents) for x in matrices.values() if x.agents), range(m))
    jobs = next((labels_from(x.jobs) for x in matrices.values() if x.jobs), range(n))
    by_job = None if _is_grid(matrices.get("weights")) else parts.weights
    axes = [
        _described(Axis("agent", agents, {}), parts.capacities, renamed, account),
        _described(Axis("job", jobs, {}), by_job, renamed, account),
    ]
    _check_named(blocks, renamed, account)
    rules = RuleColumns(axes[0], axes[1], [Resource("", "", "min_load")], options, account)
    parsed = rules.parse([matrix.body.cells() for matrix in matrices.values()])
    numbers = dict(zip(matrices, parsed, strict=True))
    values = numbers["values"].floats[cell["values"]]
    agent, job = np.nonzero(~np.isnan(values) & (values != (np.inf if sense == "min" else -np.inf)))
    weights: object = parts.weights
    if "weights" in cell:
        weights = numbers["weights"].weights(np.broadcast_to(cell["weights"], (m, n))[agent, job])
    capacities: object = parts.capacities
    if "capacities" in cell:
        capacities = _capacities(numbers["capacities"], cell["capacities"][:, 0])
    return Instance.from_pairs(
        agent,
        job,
        numbers["values"].values(cell["values"][agent, job]),
        np.asarray(weights),
        np.asarray(capacities),
        **rules.arguments(sense),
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


def _check_named(blocks: list[Block], renamed: Mapping[str, str], account: Account) -> None:
    """Raise if the user named a column that has no such meaning here."""
    seen = standard_names([blocks[0].text[0, 0]], renamed)
    for block in blocks[1:]:
        seen += standard_names(block.text[0].tolist(), renamed)
        seen += standard_names(block.text[:, 0].tolist(), renamed)
    try:
        account.check_named(renamed, seen)
    except InvalidInputError as error:
        top = listed(blocks[0].text[0])
        raise InvalidInputError(f"{error}; the matrix starts with {top}") from None


def _are_sheets(parts: Parts) -> bool:
    """Say whether all parts are sheets of one workbook."""
    return all(isinstance(part, Page) and not part.style.file for part in parts)


def _check_complete(parts: Parts, renamed: Mapping[str, str]) -> None:
    """Refuse a matrix that lacks weights or capacities, and a long table with unknown names."""
    page = parts.values
    if not _are_sheets(parts) and _is_long_table(page, renamed):
        raise InvalidInputError(no_header([page], {"agent", "job"}, renamed))
    if missing := [name for name, part in parts._asdict().items() if part is None]:
        sheets = "" if page.style.delimiter else ", or add a sheet so named"
        raise InvalidInputError(
            f"a matrix of values needs {' and '.join(missing)}: give "
            f"{' and '.join(f'{name}= (--{name})' for name in missing)} as a number or a file"
            f"{sheets}; weights=1 and capacities=1 is one job an agent. If it is a table of "
            f"pairs, {no_header([page], {'agent', 'job'}, renamed)}"
        )


def _is_long_table(page: Page, renamed: Mapping[str, str]) -> bool:
    if not page.rows:
        return True
    text = block_of(attrs.evolve(page, rows=page.rows[:100])).text
    titles = standard_names(text[0].tolist(), renamed)[1:]
    if any(split_unit(name)[0] in SYNONYMS for name in titles):
        return True
    # A table of pairs has two columns of words, and repeats its agents.
    is_worded = text.shape[1] > 2 and all_words(text[:, :2].ravel())
    return is_worded and len(set(text[:, 0])) < len(text)


def _split(
    blocks: dict[str, Block], renamed: Mapping[str, str], are_sheets: bool
) -> dict[str, Matrix]:
    grids = [block for name, block in blocks.items() if name != "capacities"]
    numbered = all(len(b.text[0]) > 2 and counts_up(b.text[0]) for b in grids)
    limits = None
    if "capacities" in blocks:
        limits = split_titled(blocks["capacities"], "capacity", "agent", renamed)
        limits = limits or split_list(blocks["capacities"], "capacity", "agent", numbered=numbered)
        if not are_sheets:
            _check_title(blocks["capacities"])
    if limits and are_sheets:
        values = split_known(blocks["values"], limits.agents, len(limits.body.text))
    else:
        values = _values(blocks["values"], limits, renamed)
    found = {"values": values}
    if "weights" in blocks:
        agents = (limits and limits.agents) or values.agents
        found["weights"] = _weights(blocks["weights"], values, agents, renamed)
    return found if limits is None else found | {"capacities": limits}


def _check_title(block: Block) -> None:
    """Refuse a list of two columns whose numbers are another rule's than the capacity's."""
    title = standard_names([block.text[0, -1]], {})[0]
    if title in ("min_load", "min_jobs", "opening_cost") and len(block.text[0]) <= 2:
        raise InvalidInputError(f"{block.page.name} has {title}, but no column 'capacity'")


def _values(block: Block, limits: Matrix | None, renamed: Mapping[str, str]) -> Matrix:
    """Split a matrix of values that has no other matrix beside it to confirm its shape."""
    matrix = split_alone(block, renamed) if limits is None else _beside(limits, block, renamed)
    if not matrix.body.text.size:
        raise InvalidInputError(f"{block.page.name} holds no matrix of numbers")
    columns = matrix.body.place[0, :, 1]
    if matrix.jobs is None and (gaps := np.diff(columns) > 1).any():
        raise InvalidInputError(
            f"column {columns[gaps.argmax()] + 1} of {block.page.name} is empty: delete it, or "
            "label the jobs if it is a job that no agent may take"
        )
    return matrix


def _beside(limits: Matrix, block: Block, renamed: Mapping[str, str]) -> Matrix:
    """Split a matrix whose agents are known from their capacities."""
    m = len(limits.body.text)
    try:
        matrix = split_alone(block, renamed)
    except InvalidInputError:
        # The count settles what is a header, but only labels settle a column of labels.
        matrix = split_known(block, limits.agents, m)
        if matrix.jobs and not matrix.agents:
            raise
    if limits.agents and set(matrix.jobs or ()) == set(limits.agents) != set(matrix.agents or ()):
        return Matrix(matrix.body.turned(), matrix.jobs, matrix.agents)
    if len(matrix.body.text) != m and not (limits.agents and matrix.agents):
        raise InvalidInputError(
            f"{limits.body.page.name} has {m} capacities for {len(matrix.body.text)} rows of "
            "values: rows are agents and columns are jobs; label both if one is a header"
        )
    return matrix


def _weights(
    block: Block, values: Matrix, agents: list[str] | None, renamed: Mapping[str, str]
) -> Matrix:
    """Return a matrix of weights, or one row of them that serves all agents."""
    m, n = values.body.text.shape
    if column := split_titled(block, "weight", "job", renamed):
        return _for_all_agents(column, n)
    fault = InvalidInputError(
        f"{block.page.name} must hold a weight for each of the {n} jobs, or a matrix of them for "
        f"the {m} agents"
    )
    try:
        is_by_job = "job" in renamed and not agents
        matrix = split_known(block.turned() if is_by_job else block, agents, m)
        # Between labelled matrices, aligning names the jobs that differ.
        is_labelled = matrix.jobs and values.jobs and min(block.text.shape) > 2
        if matrix.body.text.shape == (m, n) or is_labelled:
            return matrix
    except InvalidInputError as error:
        fault = error
    if min(block.text.shape) > 2:
        raise fault
    column = split_list(block, "weight", "job")
    # With no labels to match, a row of numbers is part of a faulty matrix.
    if column.agents and not values.jobs and not all_words(column.agents):
        raise fault
    return _for_all_agents(column, n)


def _for_all_agents(column: Matrix, n: int) -> Matrix:
    if (count := len(column.body.text)) != n:
        raise InvalidInputError(f"{column.body.page.name} has {count} weights for {n} jobs")
    return Matrix(column.body.turned(), None, column.agents)


def _aligned(aligner: Aligner, matrix: Matrix) -> Array:
    """Return each cell's index, with the rows and columns in the instance's order."""
    index = np.arange(matrix.body.text.size).reshape(matrix.body.text.shape)
    for k, (axis, cells) in enumerate((("agents", matrix.agents), ("jobs", matrix.jobs))):
        if cells is not None:
            own = _respelled(cells, aligner.known.get(axis, ()))
            try:
                index = index.take(aligner.order(matrix.body.page.name, axis, own), k)
            except InvalidInputError as error:  # The second cure is for arrays, not files.
                matrix.body.reject_broken()
                raise InvalidInputError(str(error).partition(", or pass a plain")[0]) from None
    return index


def _respelled(cells: list[str], known: Labels) -> list[str | None]:
    """Return labels in the spelling of the `known`, where only one of these can be meant."""
    own = [unprotect(cell) if cell else None for cell in cells]
    unmatched = [label for label in set(known) - set(own) if isinstance(label, str)]
    spelling = {folded(label): label for label in unmatched}
    if len(spelling) < len(unmatched):
        return own
    exact = set(known)
    return [x if x is None or x in exact else spelling.get(folded(x), x) for x in own]


def _capacities(numbers: Numbers, index: Array) -> Array:
    for cause, bad in (
        ("the cell is empty", np.isnan(numbers.floats)),
        ("a capacity cannot be negative", numbers.floats < 0),
    ):
        if bad.any():
            raise InvalidInputError(f"{numbers.where(int(bad.argmax()))}: {cause}")
    return np.asarray(numbers.floats[index])
