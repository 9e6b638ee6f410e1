"""The layout of two lists: a row for each job with its sizes, and one for each agent."""

import re
from statistics import fmean

import numpy as np

from gapkopt.io import agent_list, lists, resources, titles
from gapkopt.io.agent_list import amounts
from gapkopt.io.axes import listed_axis
from gapkopt.io.cost_columns import RuleColumns, given_twice
from gapkopt.io.headers import listed, naming_hint, split_unit
from gapkopt.io.long_table import settle_sense
from gapkopt.io.matrix_labels import counts_up
from gapkopt.io.numerals import number_in
from gapkopt.io.options import Account, ReadOptions
from gapkopt.io.resources import Resource
from gapkopt.io.sheet import Sheet, without_units
from gapkopt.io.titles import phrase, says
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance, Sense

_AGENTS = re.compile(
    r"agent|\bbins?\b|stock|host|node|server|machine|capacit|resource|truck|vehicle|container"
    r"|room|knapsack|worker|\bbars?\b"
)
_JOBS = re.compile(r"job|task|item|piece|part|order|\bpods?\b|\bvms?\b|\bcuts?\b|demand|weight")


def _measure(sheet: Sheet, name: str) -> str:
    """Return what a column measures: "cpu" for "CPU request" and for "Max CPU (cores)"."""
    words = titles.SIDE.sub("", phrase(split_unit(sheet.titles[name])[0]) or phrase(name))
    return " ".join(re.sub(r"^weight (?=.)|s\b", "", words.strip()).split())


def shared_resources(jobs: Sheet, agents: Sheet, options: ReadOptions) -> list[Resource]:
    """Return a resource for each column of numbers that both lists have."""
    own = [name for name in amounts(jobs) if jobs.titles[name]]
    if options.resources is not None:
        own = list(resources.titled([jobs], options.resources))
    limits = amounts(agents)
    found = []
    for name in own:
        is_same = [x for x in limits if phrase(agents.titles[x]) == phrase(jobs.titles[name])]
        alike = [x for x in limits if _measure(agents, x) == _measure(jobs, name) != ""]
        # Of "Weight" and "Max weight", the second is the limit.
        marked = [x for x in alike if says(titles.CAPACITY, agents.titles[x])]
        if matches := marked or is_same or alike:
            least = f"min_load_{name.removeprefix('weight_')}"
            found.append(Resource(name, matches[0], least))
    if len(found) == 1 and found[0].min_load not in agents.columns:
        return [found[0]._replace(min_load=agent_list.least_column(agents))]
    return found


def resources_of(jobs: Sheet, agents: Sheet, options: ReadOptions, guess: bool) -> list[Resource]:
    """Return the resources. With `guess`, a lone size goes with a lone capacity of any title."""
    found = shared_resources(jobs, agents, options)
    is_named = {"weight", "capacity"} & options.renamed.keys()
    if (found and not is_named) or not guess:
        names = {name for resource in found for name in resource}
        sizes = [x for x in amounts(jobs) if x not in names and says(titles.SIZE, jobs.titles[x])]
        sizes = ["weight"] if "weight" in {*jobs.columns} - names else sizes if found else []
        if len(sizes) == 1 and "capacity" in {*agents.columns} - names:
            return [*found, Resource(sizes[0], "capacity", "min_load")]
        return [] if is_named else found
    sizes = ["weight"] if "weight" in jobs.columns else [x.weight for x in found] or amounts(jobs)
    sizes = [name for name in sizes if says(titles.SIZE, jobs.titles[name])] or sizes
    if options.resources is not None:
        sizes = list(resources.titled([jobs], options.resources))
    if len(sizes) != 1 or not jobs.titles[sizes[0]]:
        return []
    matched = [x.capacity for x in found if x.weight == sizes[0] and "capacity" not in is_named]
    if not (capacity := next(iter(matched), None) or agent_list.capacity_column(agents)):
        return []
    return [Resource(sizes[0], capacity, agent_list.least_column(agents))]


def _are_larger(agents: Sheet, jobs: Sheet, options: ReadOptions) -> bool:
    """Say whether one list's sizes look like the capacities for another's."""

    def summary(sheet: Sheet, name: str) -> tuple[float, float]:
        numbers = (number_in(cell, ".") for cell in sheet.filled(name, lists.SAMPLE))
        sizes = [size for size in numbers if abs(size) < 1e300] or [0]
        return fmean(sizes), max(sizes)

    found = resources_of(jobs, agents, options, guess=True)
    both = [(summary(agents, x.capacity), summary(jobs, x.weight)) for x in found]
    margins = np.array([np.subtract(own, other) for own, other in both])
    return bool((margins >= 0).all() and margins.any())


def in_order(one: Sheet, other: Sheet, options: ReadOptions) -> tuple[Sheet, Sheet]:
    """Return two sheets of a workbook as the jobs and the agents."""

    def signs(sheet: Sheet, rival: Sheet) -> tuple[int, ...]:
        """Return what speaks for a sheet's being the agents', the strongest first."""
        name, own = phrase(sheet.page.name), sheet.titles.values()
        return (
            ("agent" in sheet.columns) - ("job" in sheet.columns),
            bool(_AGENTS.search(name)) - bool(_JOBS.search(name)),
            any(says(titles.CAPACITY, sheet.titles[x]) for x in amounts(sheet)),
            any(says(titles.COST, x) for x in own) - any(says(titles.PROFIT, x) for x in own),
            _are_larger(sheet, rival, options),
        )

    if signs(one, other) == signs(other, one):
        raise InvalidInputError(
            f"either of {one.page.name} and {other.page.name} may list the agents: put 'jobs' in "
            "the name of one sheet and 'agents' in the other's"
        )
    return (one, other) if signs(one, other) < signs(other, one) else (other, one)


def from_lists(
    jobs: Sheet, agents: Sheet, found: list[Resource], options: ReadOptions, account: Account
) -> Instance:
    """Return the instance in a list of jobs and one of agents."""
    if options.weights is not None:
        raise given_twice("weights", jobs.titles[found[0].weight])
    numeric = {name for x in found for name in x}
    jobs, options = _prepared(jobs, "job", numeric, options, account)
    agents, options = _prepared(agents, "agent", numeric, options, account)
    account.sheets += [jobs, agents]
    account.check_named(options.renamed)
    for resource in found:
        resources.check_units([jobs, agents], resource.weight, resource.capacity)
    _doubt_unmatched(jobs, agents, found, account)
    value, sense = _value_column(jobs, options)
    axes = [
        listed_axis(k, x, options.given.get(f"{k}s")) for k, x in (("agent", agents), ("job", jobs))
    ]
    columns = [x.weight for x in found] + [value] * bool(value)
    taken = [(jobs, name) for name in columns]
    rules = RuleColumns(axes[0], axes[1], found, options, account, taken, unasked=True)
    parsed = rules.parse([jobs.cells(name) for name in columns])
    if len(axes[1].labels) > len(jobs.lines):
        raise InvalidInputError(f"jobs has labels that {jobs.page.name} lacks")
    rows = axes[1].rows[jobs].argsort()
    if value and (blank := np.isnan(parsed[-1].floats)).any():
        raise InvalidInputError(f"{parsed[-1].where(int(blank.argmax()))}: the cell is empty")
    arguments = rules.arguments(sense, resources.labels(jobs, found, options.resources))
    if value and sense == "max" and not {"unassigned"} & {*jobs.columns, *options.given}:
        arguments["unassigned"] = 0  # Else every plan would be worth the same.
        account.notes.append("a job may be left out")
    account.aim = f"the sum of {jobs.titles[value]!r}" if value else ""
    if (
        not value
        and options.value is None
        and not {"opening_costs", "peak_cost"} & arguments.keys()
    ):
        arguments["opening_costs"], account.aim = 1, "the number of agents used"
    instance = Instance(
        parsed[-1].values(rows) if value else options.value or 0,
        np.array([numbers.weights(rows) for numbers in parsed[: len(found)]])[:, None],
        rules.capacities(),
        **arguments,
    )
    return rules.replicated(instance, apart=False)


def _prepared(
    sheet: Sheet, kind: str, numeric: set[str], options: ReadOptions, account: Account
) -> tuple[Sheet, ReadOptions]:
    """Give a list's labels, counts and opening costs their standard names."""
    sheet = without_units(sheet)
    spare = [name for name in lists.free_columns(sheet) if name not in numeric]
    copies = "copies" if kind == "job" else "agent_copies"
    for name, pattern in ((copies, titles.COUNT), ("opening_cost", titles.COST)):
        named = [x for x in spare if says(pattern, sheet.titles[x])]
        if name in options.renamed or (name, kind) == ("opening_cost", "job") or not named:
            continue
        if len(named) > 1 and name not in named:
            found = listed(sheet.titles[x] for x in named)
            raise InvalidInputError(f"any of {found} may be the {name}: {naming_hint(name)}")
        sheet = sheet.with_alias(name, name if name in named else named[0])
        options = options._replace(renamed={**options.renamed, name: sheet.titles[name]})
    # A kind of job, or a model of host, may well repeat.
    spare = [x for x in spare if says(titles.ID, sheet.titles[x]) or _may_label(sheet, x)]
    if copies in sheet.columns:  # Two rows of "shelf" may differ in length.
        spare = [name for name in spare if len(sheet.filled(name)) == len(sheet.lines)]
    elif doubtful := [x for x in lists.free_columns(sheet) if _may_count(sheet, x, numeric)]:
        account.doubts += [
            f"the column {sheet.titles[doubtful[0]]!r} of {sheet.page.name} is not read as a "
            f"count; if it is one, {naming_hint(copies)}"
        ] * (copies not in options.renamed)
    return lists.labelled(sheet, kind, spare, options.renamed, account), options


def _may_count(sheet: Sheet, name: str, numeric: set[str]) -> bool:
    """Say whether a column such as "number" could be a count, rather than an id or a size."""
    is_only = len(numeric & sheet.columns.keys()) == 1
    is_size = name in numeric and (is_only or says(titles.SIZE, sheet.titles[name]))
    is_titled = says(titles.MAYBE_COUNT, sheet.titles[name]) and lists.is_numeric(sheet, name)
    return is_titled and not is_size and not counts_up(sheet.filled(name))


def _may_label(sheet: Sheet, name: str) -> bool:
    is_first = name == next(iter(sheet.columns))
    is_named = says(titles.NAME, sheet.titles[name]) or says(titles.PERSON, sheet.titles[name])
    return is_first or is_named or len(sheet.filled(name)) == len(sheet.lines)


def _value_column(jobs: Sheet, options: ReadOptions) -> tuple[str, Sense]:
    """Return the column of what a job is worth at any agent, or "", and the sense."""
    if isinstance(options.value, str):
        name = next(iter(resources.titled([jobs], [options.value])))
    else:
        names = (
            ("cost", "profit", "value") if options.sense == "min" else ("profit", "value", "cost")
        )
        name = next((name for name in names if name in jobs.columns), "")
    if name in ("", "cost", "profit") and not options.replaces:
        return name, settle_sense(options.sense, "max" if name == "profit" else "min")
    return name, options.sense or ("min" if name in ("", "cost") else "max")


def _doubt_unmatched(jobs: Sheet, agents: Sheet, found: list[Resource], account: Account) -> None:
    """Note a size that the other list has no column for, which may be a slip in a title."""
    matched = {name for resource in found for name in resource}
    left = [
        [
            x.titles[name]
            for name in amounts(x)
            if name not in matched and says(pattern, x.titles[name])
        ]
        for x, pattern in ((jobs, titles.SIZE), (agents, titles.SIZE))
    ]
    if all(left):
        account.doubts.append(
            f"the columns {listed(left[0])} of the jobs and {listed(left[1])} of the agents are "
            "ignored; give a resource the same title in both lists"
        )
