"""Split a matrix of values, and the weights and capacities beside it, so that they agree."""

from collections.abc import Mapping

import numpy as np

from gapkopt.io.block import Block
from gapkopt.io.cells import unprotect
from gapkopt.io.headers import standard_names
from gapkopt.io.matrix_labels import (
    ROWS_HINT,
    Matrix,
    all_words,
    counts_up,
    split_alone,
    split_known,
    split_list,
    split_titled,
)
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.labels import Aligner, Labels
from gapkopt.model.lookalikes import folded
from gapkopt.model.value import Array


def split(
    blocks: dict[str, Block], renamed: Mapping[str, str], are_sheets: bool, values: Matrix | None
) -> dict[str, Matrix]:
    """Return the matrices by their roles. `values` is given if it was split already."""
    grids = [block for name, block in blocks.items() if name != "capacities"]
    numbered = all(len(b.text[0]) > 2 and counts_up(b.text[0]) for b in grids)
    limits = None
    if "capacities" in blocks:
        limits = split_titled(blocks["capacities"], "capacity", "agent", renamed)
        limits = limits or split_list(blocks["capacities"], "capacity", "agent", numbered=numbered)
        if not are_sheets:
            _check_title(blocks["capacities"])
    if not values and limits and are_sheets:
        is_by_job = renamed.get("job") == "" and not limits.agents
        block = blocks["values"].turned() if is_by_job else blocks["values"]
        values = split_known(block, limits.agents, len(limits.body.text))
    values = values or _values(blocks["values"], limits, renamed)
    if limits and len(limits.body.text) != len(values.body.text) and not limits.agents:
        raise InvalidInputError(
            f"{limits.body.page.name} has {len(limits.body.text)} capacities for "
            f"{len(values.body.text)} agents"
        )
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
            + f"; {ROWS_HINT}"
            * (matrix.body.text.shape[1] == m)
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


def aligned(aligner: Aligner, matrix: Matrix) -> Array:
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
