"""Restate all limits and sums as rules on how many pairs of some sets are chosen.

A sum is a count if its terms are all the same. The sets are numbered as the nodes of a network:
first each agent's pairs, then an empty one for the sink, then the others.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.problem import Problem
from gapkopt.form.sums import NO_SUMS, NONE, Columns, columns_of, in_blocks, listed, new_columns
from gapkopt.native.jit import EPSILON, Flags, Floats2, Ints, kernel

WINDOW = ("lower", "upper", "rate", "squared", "whole", "gate", "extreme")


class Counts(NamedTuple):
    """Sets of pairs with hard limits on their counts, and the soft sums that they decide."""

    lower: Ints
    upper: Ints
    gate: Ints  # the agent whose having a job raises `lower` to `quorum`, or -1
    quorum: Ints
    pair: Ints  # with `owner`, the members of the sets after the sink
    owner: Ints
    soft: Columns  # `WINDOW`, and "node", "weight" and "shift" as in `Charges`


def is_plainly_uneven(problem: Problem) -> bool:
    """Look at one agent only, which is enough to turn most problems away."""
    start = problem.agent_start
    agent = (start[1:-1] - start[:-2]).argmax() if len(start) > 2 else 0
    weights = problem.weight[:, problem.by_agent[start[agent] : start[agent + 1]]]
    uneven = ((weights > 0) & (weights < weights.max(axis=1, initial=0, keepdims=True))).any(axis=1)
    return bool((uneven & (weights.sum(axis=1) > problem.upper[:, agent])).any())


def as_counts(form: Form) -> Counts | None:
    """Return the counts, or None if a rule has uneven terms."""
    problem, sums = form.problem, NO_SUMS if form.extras is None else form.extras.sums
    agents = problem.upper.shape[1]
    size = np.append(np.diff(problem.agent_start), 0)
    rules: list[Columns] = []
    members = [(size[:0], size[:0])]
    blocks = in_blocks(sums, np.arange(len(sums.lower)), agents)
    has_window = (sums.lower > -np.inf) | (sums.upper < np.inf)
    for r, weight in enumerate(problem.weight):
        lightest, heaviest, total, count = _survey(problem, r)
        own = blocks[sums.resource == r]
        binds = (problem.lower[r] > 0) | (total > problem.upper[r]) | has_window[own].any(axis=0)
        if (binds & (lightest < heaviest)).any():
            return None
        node = np.arange(agents)
        if (is_part := binds & (count > 0) & (count < size[:agents])).any():
            node[is_part] = len(size) + np.arange(np.count_nonzero(is_part))
            size = np.append(size, count[is_part].astype(np.int64))
            pair = np.flatnonzero((weight > 0) & is_part[problem.agent])
            members.append((pair, node[problem.agent[pair]]))
        hard = new_columns(agents, lower=problem.lower[r], upper=problem.upper[r])
        for window in (hard, *(columns_of(sums, k) for k in own)):
            rule = window | {"node": node, "weight": heaviest}
            rules.append({name: rule[name][binds] for name in (*WINDOW, "node", "weight")})
    if len(sums.lower) > blocks.size:
        pair, owner, factor = listed(sums)
        pair, owner, factor = (
            pair[factor != 0],
            owner[factor != 0] - blocks.size,
            factor[factor != 0],
        )
        weight = np.zeros(len(sums.lower) - blocks.size)
        weight[owner] = factor
        if (weight[owner] != factor).any():
            return None
        node = len(size) + np.arange(len(weight))
        rules.append(columns_of(sums, slice(blocks.size, None)) | {"node": node, "weight": weight})
        members.append((pair, node[owner]))
        size = np.append(size, np.bincount(owner, minlength=len(weight)))
    every = {name: np.concatenate([rule[name] for rule in rules]) for name in rules[0]}
    is_hard = every["rate"] == np.inf
    soft = {name: column[~is_hard] for name, column in every.items()}
    if ((soft["lower"] > soft["upper"]) | (soft["gate"] != NONE)).any():
        return None
    soft["shift"] = np.zeros_like(soft["node"])
    limits = _limits({name: column[is_hard] for name, column in every.items()}, size)
    pair, owner = map(np.concatenate, zip(*members, strict=True))
    return _by_those_left_out(form, Counts(*limits, pair, owner, soft))


@kernel
def _fill_survey(problem: Problem, r: int, table: Floats2) -> None:
    for pair in range(len(problem.agent)):
        agent, weight = problem.agent[pair], problem.weight[r, pair]
        if weight > 0:
            table[0, agent] = min(table[0, agent], weight)
            table[1, agent] = max(table[1, agent], weight)
            table[2, agent] += weight
            table[3, agent] += 1


def _survey(problem: Problem, r: int) -> Floats2:
    """Return the least, the largest, the total and the number of each agent's positive weights."""
    table = np.zeros((4, problem.upper.shape[1]))
    table[0] = np.inf
    _fill_survey(problem, r, table)
    return table


def _limits(hard: Columns, size: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Return the limits on the counts, as in `Counts`, that keep hard sums within their windows.

    Where rounding could decide, the count is allowed: a bound then still holds.
    """
    node, weight, is_negative = hard["node"], np.abs(hard["weight"]), hard["weight"] < 0
    low = np.where(is_negative, -hard["upper"], hard["lower"])
    high = np.where(is_negative, -hard["lower"], hard["upper"])
    slack = np.where(weight == np.rint(weight), 0, EPSILON * (size[node] + 4))
    with np.errstate(all="ignore"):
        fewest = np.where(low > 0, np.ceil(low / weight * (1 - slack)), 0)
        most = np.where(high < 0, -1, np.floor(high / weight * (1 + slack)))
    fewest, is_gated = np.fmin(fewest, size[node] + 1).astype(np.int64), hard["gate"] != NONE
    (lower, quorum), upper = np.zeros((2, len(size)), np.int64), size.copy()
    np.maximum.at(lower, node, fewest * ~is_gated)
    np.maximum.at(quorum, node, fewest)
    np.minimum.at(upper, node, np.fmin(most, size[node]).astype(np.int64))
    gate = np.full(len(size), NONE)
    gate[node[is_gated]] = hard["gate"][is_gated]
    return lower, upper, gate, quorum


def _by_those_left_out(form: Form, counts: Counts) -> Counts:
    """Let each set that counts which of some jobs are placed count the others, at one agent."""
    problem, sets = form.problem, len(counts.lower)
    agent, some_agent = problem.agent[counts.pair], np.zeros(sets, np.uint32)
    some_agent[counts.owner] = agent
    is_turned = np.bincount(counts.owner, agent != some_agent[counts.owner], sets) > 0
    is_turned[counts.owner[agent == form.agents]] = False
    if not is_turned.any():
        return counts
    last = problem.job_start[1:] - 1
    is_optional = problem.agent[last] == form.agents
    cells, met = np.unique(counts.owner * form.jobs + problem.job[counts.pair], return_counts=True)
    owner, job = np.divmod(cells, form.jobs)
    is_turned[owner[met < (np.diff(problem.job_start) - is_optional)[job]]] = False
    stays, comes = ~is_turned[counts.owner], is_turned[owner] & is_optional[job]
    return turned(counts, is_turned, np.bincount(owner, minlength=sets))._replace(
        pair=np.append(counts.pair[stays], last[job[comes]]),
        owner=np.append(counts.owner[stays], owner[comes]),
    )


def turned(counts: Counts, is_turned: Flags, total: Ints) -> Counts:
    """Return the same rules, where some sets' counts are now their total less the old count."""
    soft, node = counts.soft, counts.soft["node"]
    weight = np.where(is_turned[node], -soft["weight"], soft["weight"])
    shift = np.where(is_turned[node], total[node] - soft["shift"], soft["shift"])
    return counts._replace(
        lower=np.where(is_turned, total - counts.upper, counts.lower),
        upper=np.where(is_turned, total - counts.lower, counts.upper),
        soft=soft | {"weight": weight, "shift": shift},
    )
