"""What the rules make of an instance, as a program with names, in the instance's own numbers."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.statement import Excesses, Names, Statement
from gapkopt.form.sums import NONE, Entries
from gapkopt.form.units import common_unit
from gapkopt.highs.program import Program
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance
from gapkopt.model.value import Array
from gapkopt.rules.draft import Aim, Draft, Family
from gapkopt.rules.translation import drafted

SMALLEST, LARGEST = 1e-9, 1e15
"""Solvers drop or refuse factors outside this range."""

MOST_CHORDS = 1_000_000
"""A goal of squares takes a row for each size that each of its sums can have."""


class Export(NamedTuple):
    """A program with exact costs in the instance's sense. Its own costs and reach do not count."""

    sense: str
    program: Program
    costs: list[float]
    columns: list[str]
    rows: list[str]
    binaries: int  # the first columns; the others are any number from 0 up
    free: list[int]  # or, for these, any number


def program_of(instance: Instance) -> Export:
    """Return the program that has the instance's optimum."""
    draft = _only_level(instance)
    pairs, agents = draft.pairs, np.arange(len(instance.agents))
    statement = Statement(pairs.start, pairs.agent, np.zeros(len(pairs)), len(agents))
    costs = [np.zeros(len(pairs)) if draft.values is None else draft.values, draft.left_out]
    out = statement.add_columns(Names("out", (draft.optional,)), 0 * draft.optional)
    statement.enter(draft.optional, out)
    if draft.gate_costs is not None or draft.most_agents is not None:
        most = draft.most_agents and min(draft.most_agents, len(agents))
        statement.add_gates(agents, 0 * agents, agents, most)
        statement.add_links(np.arange(len(pairs)))
        costs.append(0 * agents if draft.gate_costs is None else draft.sign * draft.gate_costs)
    families = draft.resources + draft.families
    soft = {x.name for x in families if x.measure == "excess" and np.any(x.rate != np.inf)}
    free = [k for x in families for k in _add_family(statement, x, is_soft=x.name in soft)]
    if draft.merged is not None:
        _add_together(statement, draft.merged, len(agents))
    if draft.groups is not None:
        statement.add_exclusions(*draft.groups, len(agents))
    program, binaries = statement.program(), sum(map(len, costs))
    costs.append(draft.sign * program.columns.cost[binaries:])
    exact = [cost for part in costs for cost in part.tolist()]
    names = _spelt(statement.column_names), _spelt(statement.row_names)
    return Export(instance.sense, program, exact, *names, binaries, free)


def _only_level(instance: Instance) -> Draft:
    """Return the draft of the one level that has something to gain, or of any."""
    drafts = {p: drafted(instance, Aim(factors={p: 1})) for p in instance._priorities}
    if len(counting := [p for p, draft in drafts.items() if _has_costs(draft)]) > 1:
        raise InvalidInputError(
            f"MPS and LP hold one objective, but the priorities are {counting}: give the goals "
            "priority 0 and weigh them by cost, or write .json"
        )
    return drafts[counting[0] if counting else 0]


def _has_costs(draft: Draft) -> bool:
    rates = (np.where(x.rate == np.inf, 0, x.rate) for x in draft.families)
    return any(np.any(x) for x in (draft.values, draft.left_out, draft.gate_costs, *rates))


def _add_family(statement: Statement, family: Family, *, is_soft: bool) -> list[int]:
    """Add the sums of a rule; return those of its columns that may be negative."""
    terms, count, weight = family.terms, len(family.keys), family.weight.astype(np.float64)
    pair = np.arange(len(weight)) if family.pair is None else family.pair
    entries, (lower, upper) = Entries(pair, family.owner, weight), _as_given(family)
    _check_range(weight, np.append(lower[lower > 0], upper[upper < 0]))
    groups, none = np.divmod(family.keys, terms.shape[1]), np.full(count, NONE)
    numbers = [
        x for x, side in zip(groups, (terms.agent_side, terms.job_side), strict=True) if side
    ]
    names, short = Names(family.name, numbers), family.name.removeprefix("load_")
    if family.measure in ("largest", "smallest"):
        side, word = 1 if family.measure == "largest" else -1, f"{family.measure}_{short}"
        word = word if short == family.name else f"peak_{short}"
        names = Names(f"{'below' if side > 0 else 'above'}_{word}", numbers)
        rows = statement.add_side(names, entries, side, np.zeros(count), none)
        paid = _excesses(family, entries, side)
        column = statement.add_excesses(Names(word), paid, 1, *(none, rows)[::side])
        return column[:1].tolist() if (weight < 0).any() else []
    agent = groups[0] if terms.per_agent else none
    is_split = is_soft or family.measure == "squares" or (lower > upper).any()
    if not (is_split or (statement.switch[agent] >= 0).any()):
        statement.add_sums(names, entries, lower, upper)
        return []
    # A capacity times the opening column gives far better bounds than the capacity alone.
    tie = np.where((upper > SMALLEST) & (upper < LARGEST), agent, NONE)
    gate = agent if family.is_gated else none
    below = statement.add_side(names._replace(ending="lo"), entries, -1, lower, gate)
    above = statement.add_side(names._replace(ending="up"), entries, 1, upper, tie)
    word = "over" if (below < 0).all() else "under" if (above < 0).all() else "outside"
    names = Names(f"{word}_{short}", numbers)
    statement.add_excesses(names, _excesses(family, entries, 1), 1, below, above)
    return []


def _as_given(family: Family) -> tuple[Array, Array]:
    """Return a family's windows without the tolerance, and infinite where no sum can pass."""
    terms, keys, is_hard = family.terms, family.keys, family.rate == np.inf
    has_lower = family.lower > (-np.inf if (family.weight < 0).any() else 0)
    lower = np.where(is_hard, terms.least.at(keys), family.lower)
    upper = np.where(is_hard, terms.most.at(keys), family.upper)
    return np.where(has_lower, lower, -np.inf), np.where(family.upper < np.inf, upper, np.inf)


def _excesses(family: Family, entries: Entries, side: int) -> Excesses:
    """Return how a family pays. A side of -1 makes the column of a smallest sum that sum."""
    count, size = len(family.keys), np.abs(entries.factor)
    # Beside huge weights, a unit's cost is so small that solvers would take it for 0.
    heaviest = int(size.max(initial=0))
    step: float = 1 if heaviest < 2**20 else 1 << (heaviest.bit_length() - 1)
    widest, is_squared = np.bincount(entries.owner, size, count), family.measure == "squares"
    if is_squared and not ((step := common_unit(size) or 0) * MOST_CHORDS >= widest.sum()):
        raise InvalidInputError(
            f"MPS and LP cannot hold the squares of {family.name.replace('_', ' ')} exactly: "
            'round its weights to small whole numbers, minimize "range", or write .json'
        )
    extreme = NONE if is_squared or family.measure == "excess" else 0
    fields = family.rate, is_squared, extreme, float(side * step), widest, True
    return Excesses._make(np.full(count, field) for field in fields)


def _add_together(statement: Statement, merged: Array, agents: int) -> None:
    """At each agent, make each job equal to the first that it is merged with."""
    leader = np.unique(merged, return_index=True)[1][merged]
    follower = np.flatnonzero(leader != np.arange(len(merged)))
    place, pair = statement.pairs_of(np.append(follower, leader[follower]))
    keys = np.tile(follower, 2)[place] * agents + statement.agent[pair]
    keys, owner = np.unique(keys, return_inverse=True)
    entries = Entries(pair, owner, np.where(place < len(follower), 1.0, -1.0))
    statement.add_sums(Names("together", np.divmod(keys, agents)), entries, 0 * keys, 0 * keys)


def _spelt(blocks: list[Names]) -> list[str]:
    spelt: list[str] = []
    for word, numbers, ending in blocks:
        pattern = word + "_%d" * len(numbers) + ending
        each = zip(*(own.tolist() for own in numbers), strict=True) if len(numbers) else [()]
        spelt += (pattern % own for own in each)
    return spelt


def _check_range(weights: Array, demands: Array) -> None:
    size = np.abs(weights[weights != 0])
    if np.append(size, np.abs(demands)).max(initial=0) >= LARGEST or (size <= SMALLEST).any():
        raise InvalidInputError(
            f"MPS and LP need weights and least loads below {LARGEST:g}, and weights above "
            f"{SMALLEST:g}: change the units"
        )
