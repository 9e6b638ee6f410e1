"""The long table of CSV files and workbooks: a row for each allowed pair.

A row with no job declares an agent, and one with no agent a job. What belongs to an agent or a
job may stand on any of its rows, and must agree wherever it does.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gapkopt.io import resources, titles, totals, words
from gapkopt.io.agent_list import capacity_column
from gapkopt.io.axes import Axis, axis_of
from gapkopt.io.cells import DASHES, ERRORS, coded, unprotect
from gapkopt.io.cost_columns import RuleColumns, given_twice
from gapkopt.io.frames import is_figure
from gapkopt.io.headers import RULES, feature_of, listed, naming_hint
from gapkopt.io.numerals import Cells, Numbers
from gapkopt.io.options import Account, ReadOptions
from gapkopt.io.sheet import Sheet
from gapkopt.io.titles import says
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance, Sense
from gapkopt.model.value import Array

SENSES: dict[str, Sense | None] = {"cost": "min", "profit": "max", "value": None}


def settle_sense(given: Sense | None, stated: Sense | None) -> Sense:
    """Return the sense that the caller gave or the file states; they must not differ."""
    if given and stated and given != stated:
        raise InvalidInputError(f"the file says to {stated}imise, but the sense given is {given!r}")
    if not (sense := given or stated):
        raise InvalidInputError(
            "the file does not say whether to minimise or maximise: give sense='min' or 'max' "
            "(--min or --max)"
        )
    return sense


def choose_values(names: Sequence[str], sense: Sense | None) -> tuple[str, Sense]:
    """Choose the column or sheet of values among `names`, which has one, and the sense."""
    found = [name for name in SENSES if name in names]
    if found[:2] == ["cost", "profit"]:
        found = [name for name in found if SENSES[name] == settle_sense(sense, None)]
    return found[0], settle_sense(sense, SENSES[found[0]])


def from_sheets(
    sheets: list[Sheet], by_job: Sheet | None, options: ReadOptions, account: Account
) -> Instance:
    """Return the instance in a table of pairs, which a table of agents may follow.

    `by_job` is a table of weights, for pairs that have none.
    """
    account.sheets += [*sheets, *filter(None, [by_job])]
    account.check_named(options.renamed)
    value, sense = _value_column(sheets[0], options)
    is_counted = options.words or options.unlisted is not None or value not in (*SENSES, "")
    if is_counted and options.weights is None and options.resources is None:
        is_weighed = resources.weight_columns(sheets, value) or "weight" in options.renamed
        options = options if is_weighed else options._replace(weights=1)
        if not is_weighed and len(sheets) > 1 and "capacity" not in sheets[0].columns:
            own = capacity_column(sheets[1], counts=True)
            sheets = [sheets[0], sheets[1].with_alias("capacity", own) if own else sheets[1]]
    found = _resources(sheets, value, options, account)
    amounts = [value] * bool(value) + [x.weight for x in found if options.weights is None]
    if value and options.unlisted is not None:
        sheets = [_without_blank_totals(sheets[0], value), *sheets[1:]]
    pairs, *_ = sheets = _without_totals(sheets, amounts, found)
    agents, jobs = _axes(sheets, options, account)
    jobs = jobs.described_by(by_job) if by_job else jobs
    rules = RuleColumns(agents, jobs, found, options, account, [(pairs, x) for x in amounts])
    agent, job = agents.rows[pairs], jobs.rows[pairs]
    is_pair = (agent >= 0) & (job >= 0)
    cells = {name: pairs.cells(name) for name in amounts}
    cells |= {value: _value_cells(pairs, value, sense, options)} if value else {}
    more = [by_job.cells(_weight_column(by_job))] if by_job else []
    parsed = rules.parse([*cells.values(), *more])
    numbers = dict(zip(cells, parsed, strict=False))
    capacities = rules.capacities()
    _check_rows(pairs, numbers, value if options.unlisted is None else "", is_pair)
    rows = np.flatnonzero(is_pair)
    _reject_repeats(pairs, rows, (job * len(agents.labels) + agent)[rows])
    rows = rows[~np.isnan(numbers[value].floats[rows])] if value else rows
    values = numbers[value].values(rows) if value else np.full(len(rows), options.value)
    agent, job = agent[rows], job[rows]
    if options.unlisted is not None:
        shape = len(agents.labels), len(jobs.labels)
        agent, job, values = words.with_unlisted(agent, job, values, shape, options.unlisted)
    is_allowed = values != (np.inf if sense == "min" else -np.inf)
    rows = rows[is_allowed[: len(rows)]]
    agent, job, values = agent[is_allowed], job[is_allowed], values[is_allowed]
    loads: Any = options.weights
    if by_job and ("agent" in by_job.columns or len(rows) == len(job)):
        loads = [_of_jobs(parsed[-1], _weight_rows(by_job, pairs, rows), jobs, job)]
    elif by_job:
        loads = [jobs.gathered({(by_job, _weight_column(by_job)): parsed[-1]}).weights(job)]
    elif loads is None:
        loads = [_of_jobs(numbers[x.weight], rows, jobs, job) for x in found]
    account.aim = f"the sum of {pairs.titles[value]!r}" if value else ""
    arguments = rules.arguments(sense, resources.labels(pairs, found, options.resources))
    return rules.replicated(Instance.from_pairs(agent, job, values, loads, capacities, **arguments))


def _of_jobs(numbers: Numbers, rows: Array, jobs: Axis, job: Array) -> Array:
    """Return the weights in some rows, and then for each unlisted pair that of its job."""
    weights, own, unlisted = numbers.weights(rows), job[: len(rows)], job[len(rows) :]
    if not len(unlisted):
        return weights
    each = np.full(len(jobs.labels), np.nan)
    each[own] = weights
    each[own[each[own] != weights]] = np.nan
    if (unknown := np.isnan(each[unlisted])).any():
        raise InvalidInputError(
            f"job {jobs.labels[unlisted[unknown.argmax()]]!r} needs one weight on all its rows, "
            "for the pairs that unlisted= adds"
        )
    return np.concatenate((weights, each[unlisted]))


def _value_cells(sheet: Sheet, name: str, sense: Sense, options: ReadOptions) -> Cells:
    sample = sheet.filled(name, 50) if sheet.cells(name).ready is None else []
    known = options.words or words.ranks_in(sample)
    if not known and not (len(sample) < 50 and words.are_words(sample)):
        return sheet.cells(name)
    return words.valued(sheet.cells(name, worded=True), known, sense)


def _value_column(sheet: Sheet, options: ReadOptions) -> tuple[str, Sense]:
    """Return the name of the values' column, or "" if one number is given, and the sense."""
    if options.value is not None:
        name = sheet.named(options.value)
        if is_figure(options.value) and str(options.value) not in sheet.titles.values():
            name = ""
        if name is None:
            raise resources.no_column(sheet, options.value)
        return name, options.sense or settle_sense(None, SENSES.get(name))
    if SENSES.keys() & sheet.columns:
        return choose_values(list(sheet.columns), options.sense)
    others = [name for name in sheet.columns if name not in ("agent", "job", *RULES)]
    ranks = [name for name in others if says(titles.RANK, sheet.titles[name])]
    found = ranks + [name for name in others if says(titles.SCORE, sheet.titles[name])]
    if options.words:
        keys = {name: set(map(words.word_of, sheet.filled(name, 50))) for name in others}
        worded = [name for name in others if keys[name] & options.words.keys()]
        found = [name for name in found if name in worded] or worded or found
    if len(found) == 1:
        is_rank = found == ranks and not options.words
        return found[0], settle_sense(options.sense, "min" if is_rank else None)
    hint = naming_hint("profit" if options.sense == "max" else "cost")
    raise InvalidInputError(
        "there is no column 'cost', 'profit' or 'value'; the columns are "
        f"{listed(sheet.titles.values())}: {hint}"
    )


def _resources(
    sheets: list[Sheet], value: str, options: ReadOptions, account: Account
) -> list[resources.Resource]:
    """Return the columns of each resource. An argument must not compete with a column."""
    if options.resources is not None:
        return resources.match(sheets, resources.titled(sheets, options.resources), strict=False)
    columns = resources.weight_columns(sheets, value)
    if options.weights is None:
        account.doubts += [
            f"the column {sheets[0].titles[name]!r} has a capacity, so it is read as a resource"
            for name in columns
            if feature_of(name)[0]
        ]
        return resources.match(sheets, columns)
    if columns and not options.replaces:
        raise given_twice("weights", sheets[0].titles[next(iter(columns))])
    return resources.match(sheets, {"weight": ""}, strict=not options.replaces)


def _without_totals(
    sheets: list[Sheet], amounts: list[str], found: list[resources.Resource]
) -> list[Sheet]:
    kept = [totals.without_pair_totals(sheets[0], amounts)]
    numeric = {*RULES[:3], *(name for resource in found for name in resource)}
    for sheet in sheets[1:]:
        limits = [name for name in sheet.columns if name in numeric]
        kept.append(totals.without_agent_totals(sheet, limits, set(kept[0].filled("agent"))))
    return kept


def _without_blank_totals(sheet: Sheet, value: str) -> Sheet:
    """Drop rows of totals or dashes that have no value, lest `unlisted` make pairs of them."""
    blank = np.flatnonzero(sheet.coded(value).blank()).tolist()
    labels = {k: [sheet.columns[kind][k].strip() for kind in ("agent", "job")] for k in blank}
    is_filler = {k: set(x) <= DASHES or any(map(totals.says_total, x)) for k, x in labels.items()}
    return sheet.without({k for k in blank if is_filler[k]})


def _axes(sheets: list[Sheet], options: ReadOptions, account: Account) -> tuple[Axis, Axis]:
    """Return the agents and the jobs. In `from_table`, agents have the order of their own table."""
    agents = axis_of("agent", sheets[:: -1 if options.replaces else 1], options.given.get("agents"))
    jobs = axis_of("job", sheets[:1], options.given.get("jobs"))
    if not agents.labels:
        raise InvalidInputError("the table has no rows with an agent")
    for axis in (agents, jobs):
        for sheet in axis.rows:
            for cell in sorted(ERRORS.intersection(coded(sheet.columns[axis.kind]).distinct)):
                place = sheet.where(sheet.labels(axis.kind).index(cell), axis.kind)
                account.doubts.append(
                    f"{place}: {cell} looks like a spreadsheet's error, but is read as a label"
                )
    return agents, jobs


def _check_rows(sheet: Sheet, numbers: dict[str, Numbers], value: str, is_pair: Array) -> None:
    """Raise unless each pair has a value, and no other row has a value or a weight."""
    for name, column in numbers.items():
        blank = np.isnan(column.floats)
        if (stray := ~blank & ~is_pair).any():
            k = int(stray.argmax())
            lacking = "job" if sheet.columns["agent"][k].strip() else "agent"
            raise InvalidInputError(
                f"{sheet.where(k)}: the {lacking} is missing; a row with a {sheet.titles[name]!r} "
                "needs both an agent and a job"
            )
        if name == value and (empty := blank & is_pair).any():
            cause = "the cell is empty; leave out the row to forbid a pair"
            raise InvalidInputError(f"{column.where(int(empty.argmax()))}: {cause}")


def _weight_column(sheet: Sheet) -> str:
    if len(found := list(resources.weight_columns([sheet], ""))) != 1:
        raise InvalidInputError(
            f"{sheet.page.name} must have one column 'weight'; its columns are "
            f"{listed(sheet.titles.values())}: {naming_hint('weight')}"
        )
    return found[0]


def _weight_rows(weights: Sheet, pairs: Sheet, rows: Array) -> Array:
    """Return each pair's row in a table of weights by job, or by agent and job."""
    kinds = [kind for kind in ("agent", "job") if kind in weights.columns]
    own, wanted = (
        list(zip(*(map(unprotect, sheet.labels(kind)) for kind in kinds), strict=True))
        for sheet in (weights, pairs)
    )
    place: dict[tuple[str, ...], int] = {}
    for k, key in enumerate(own):
        if place.setdefault(key, k) != k:
            raise InvalidInputError(f"{weights.where(k)}: this repeats {weights.where(place[key])}")
    found = np.array([place.get(wanted[k], -1) for k in rows.tolist()], np.int64)
    if (found < 0).any():
        k = rows[found.argmin()]
        raise InvalidInputError(
            f"{pairs.where(k)}: {weights.page.name} has no weight for {listed(wanted[k])}"
        )
    return found


def _reject_repeats(sheet: Sheet, rows: Array, keys: Array) -> None:
    ordered = np.sort(keys)
    if (repeats := ordered[1:][np.diff(ordered) == 0]).size:
        first, again = rows[keys == repeats[0]][:2].tolist()
        agent, job = (sheet.labels(kind)[first] for kind in ("agent", "job"))
        raise InvalidInputError(
            f"{sheet.where(again)}: this repeats the pair of {sheet.where(first)}; do not repeat "
            f"agent {agent!r} with job {job!r}"
        )
