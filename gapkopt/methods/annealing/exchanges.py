"""Estimate what closing, opening or exchanging agents would gain, with all prices held fixed.

Each job then goes to its cheapest open agent, so the best and the second best tell the effect of
every exchange at once (Resende and Werneck's fast interchange). A closed agent is given the price
at which it would just fill up.
"""

from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.loads import Loads
from gapkopt.form.problem import Problem
from gapkopt.methods.annealing.candidate import Candidate
from gapkopt.methods.annealing.roster import Roster
from gapkopt.model.pairs import per_job
from gapkopt.model.ranges import starts
from gapkopt.native.jit import Flags, Floats, Indices

KEPT = 40
"""So many of the best changes are kept."""

MOST_AGENTS = 2500
"""The table has an entry for every two agents; with more, sets come from the proof alone."""


class Change(NamedTuple):
    """Another set of open agents."""

    estimate: float  # the change in cost
    is_open: Flags


def changes(form: Form, roster: Roster, around: Candidate) -> list[Change]:
    """Return promising sets of agents near those of a candidate."""
    problem, agents = form.problem, form.problem.upper.shape[1]
    if agents > MOST_AGENTS:
        return []
    is_open = np.bincount(around.part.agents, minlength=agents) > 0
    priced, fixed = _priced(form, roster.loads, around, is_open)
    table, touched = _exchange_table(problem, priced, fixed, is_open)
    table[:agents][roster.forced] = np.inf
    if around.base is not None:  # Among equals, close the emptiest.
        load = (around.base.load / around.prices.typical).sum(axis=0)
        table[around.part.agents] += 1e-9 * around.prices.temperature * load[:, None]
    room = np.pad(roster.capacity, ((0, 0), (0, 1)))
    spare = roster.capacity @ is_open - roster.demand
    is_short: Any = (room[:, :, None] - room[:, None, :] > spare[:, None, None]).any(axis=0)
    if np.count_nonzero(is_open) >= roster.most:
        is_short[agents] = True
    table[is_short] = np.inf
    plans = [[move] for move in _best_of(table, KEPT)] + _batches(table, touched)
    found = (
        Change(sum(table[move] for move in plan), _applied(is_open, plan)) for plan in plans if plan
    )
    allowed = [change for change in found if roster.allows(change.is_open)]
    return sorted(allowed, key=lambda change: change.estimate)[:KEPT]


def _priced(form: Form, loads: Loads, around: Candidate, is_open: Flags) -> tuple[Floats, Floats]:
    """Return each pair's priced cost, and each agent's opening cost less its priced room."""
    assert form.extras
    problem = form.problem
    prices, chosen, folded = around.prices, around.part.agents, around.prices.folded
    price, room = np.zeros((2, *problem.upper.shape))
    price[:, chosen] = prices.price
    room[:, chosen] = np.where(prices.price > 0, around.problem.upper, around.problem.lower)
    cost, limit = problem.cost, loads.soft
    if folded is not None:
        price[:, chosen] += folded.block_price
        room[:, chosen] = np.where(prices.price == 0, prices.load, room[:, chosen])
        is_levelled = ((folded.block_price > 0) & (loads.rate[:, chosen] == 0)).any(axis=1)
        limit = np.minimum(limit, np.where(is_levelled, prices.load.max(axis=1), np.inf)[:, None])
    priced = cost + (price[:, problem.agent] * problem.weight).sum(axis=0)
    least = per_job(np.minimum, np.where(is_open[problem.agent], priced, np.inf), problem.job_start)
    r = int(np.argmax(abs(price * room).sum(axis=1)))
    closed = np.flatnonzero(~is_open[problem.agent])
    agent, weight = problem.agent[closed], problem.weight[r, closed]
    gain = least[problem.job[closed]] - cost[closed]
    clearing = _clearing_prices(agent, gain, weight, loads.quorum[r], limit[r])
    rate = loads.rate[r]
    clearing = np.where(rate > 0, np.minimum(clearing, rate), clearing)
    priced[closed] += clearing[agent] * weight
    refund = clearing * np.where(clearing > 0, limit[r], loads.quorum[r])
    return priced, form.extras.gates.cost - (price * room).sum(axis=0) - refund


def _clearing_prices(
    agent: Indices, gain: Floats, weight: Floats, least: Floats, most: Floats
) -> Floats:
    """Return the price at which each agent attracts a load between `least` and `most`."""
    wanted = np.flatnonzero((weight > 0) & ((gain > 0) | (least[agent] > 0)))
    agent, ratio = agent[wanted], gain[wanted] / weight[wanted]
    order = np.lexsort((-ratio, agent))
    start = starts(np.bincount(agent, minlength=len(most)))
    load = np.concatenate(([0.0], weight[wanted][order].cumsum()))
    ratio = np.append(ratio[order], 0.0)

    def marginal(limit: Floats) -> Floats:
        last = np.searchsorted(load, load[start[:-1]] + limit, "right") - 1
        return np.where(last < start[1:], ratio[np.minimum(last, len(order))], 0.0)

    return np.maximum(marginal(most), 0) + np.where(least > 0, np.minimum(marginal(least), 0), 0)


def _exchange_table(
    problem: Problem, priced: Floats, fixed: Floats, is_open: Flags
) -> tuple[Floats, Flags]:
    """Return the estimate for closing a row's agent and opening a column's; the last is none.

    Also mark, for each agent, the open agents whose jobs its closing or opening would touch.
    """
    agents, at_open = len(fixed), is_open[problem.agent]
    offers = np.where(at_open, priced, np.inf)
    best = per_job(np.minimum, offers, problem.job_start)
    tied = np.flatnonzero(offers == best[problem.job])
    favourite = np.zeros(len(best), np.int64)
    favourite[problem.job[tied]] = tied
    offers[favourite] = np.inf
    stranded = best + 100 * (np.ptp(priced) + np.ptp(fixed) + 1)
    second = np.minimum(per_job(np.minimum, offers, problem.job_start), stranded)
    holder = problem.agent[favourite].astype(np.int64)
    rivals = np.flatnonzero(~at_open & (priced < second[problem.job]))
    job, agent, offer = problem.job[rivals], problem.agent[rivals], priced[rivals]
    closing = np.bincount(holder, second - best, agents) - fixed
    opening = fixed - np.bincount(agent, np.maximum(best[job] - offer, 0), agents)
    closing, opening = np.where(is_open, closing, np.inf), np.where(is_open, np.inf, opening)
    table = np.append(closing, 0)[:, None] + np.append(opening, 0)
    taken_over = second[job] - np.maximum(offer, best[job])
    table -= np.bincount(holder[job] * (agents + 1) + agent, taken_over, table.size).reshape(
        table.shape
    )
    table[agents, agents] = np.inf
    touched = np.eye(agents + 1, agents, dtype=bool)
    runner_up = np.flatnonzero(offers == second[problem.job])
    touched[holder[problem.job[runner_up]], problem.agent[runner_up]] = True
    touched[agent[offer < best[job]], holder[job[offer < best[job]]]] = True
    return table, touched


Move = tuple[int, int]
"""The agent to close and the agent to open; one past the last agent means none."""


def _best_of(table: Floats, count: int) -> list[Move]:
    """Return the best moves, but no more than a few for each agent closed or opened."""
    flat = table.ravel()
    best = np.argpartition(flat, min(4 * count, len(flat) - 1))[: 4 * count]
    best = np.union1d(best, np.arange(len(table)) * table.shape[1] + table.argmin(axis=1))
    best = best[np.argsort(flat[best], kind="stable")]
    return [divmod(k, table.shape[1]) for k in best[np.isfinite(flat[best])].tolist()][: 4 * count]


def _batches(table: Floats, touched: Flags) -> list[list[Move]]:
    """Return gaining moves that share no agent, in batches of 2, 4, 8 and so on.

    One more batch has all the moves that do not even touch the same agent, so their gains add up.
    """
    none, used, is_touched = len(table) - 1, set[int](), np.zeros(len(table) - 1, bool)
    distinct, independent = [], []
    for move in takewhile(lambda move: table[move] < 0, _best_of(table, len(table))):
        if used.isdisjoint(move):
            distinct.append(move)
            used |= set(move) - {none}
        reach = touched[move[0]] | touched[move[1]]
        if not (reach & is_touched).any():
            independent.append(move)
            is_touched |= reach
    most = min(len(distinct), 2 * len(independent) + 16)
    return [independent] + [distinct[: 2**k] for k in range(1, most.bit_length())]


def _applied(is_open: Flags, plan: list[Move]) -> Flags:
    changed = np.append(is_open, False)
    for closing, opening in plan:
        changed[closing], changed[opening] = False, True
    return changed[:-1]
