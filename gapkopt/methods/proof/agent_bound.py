"""Bound a choice of agents, and note the sets of agents that the bound points to."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.agents import always_open, least_demand, most_open
from gapkopt.form.form import Form
from gapkopt.form.loads import Loads, loads_of
from gapkopt.form.problem import Problem
from gapkopt.form.scales import typical_weights
from gapkopt.methods.method import Lead
from gapkopt.methods.proof.knapsack import new_knapsack
from gapkopt.methods.proof.lagrange import StepRule, new_ascent
from gapkopt.methods.proof.limits import price_steps, with_leeway
from gapkopt.methods.proof.opening import EXACT_SPARE, FREE, OPEN, Agents, ascend_agents
from gapkopt.methods.proof.prover import OVERHEAD
from gapkopt.native.jit import Flags, Floats, Ints
from gapkopt.prices.prices import Folded, Prices

CROWDED, KNAPSACK_PAIRS = 9, 200_000
"""With more jobs an agent, or more pairs, knapsacks add too little to prices for their work."""

DIVE_STEP, DIVE_NOISE, SURE = 0.06, 0.08, 0.93
"""A dive opens this share of the agents in doubt at a time, by their use with some noise. An agent
that is used more than SURE of the time, or as seldom, is not in doubt."""


class Node(NamedTuple):
    """Which agents are open, closed or free, and multipliers to start from."""

    status: Ints
    multipliers: Floats


class AgentBound:
    """The knapsack bound with openings. `agents` and `ascent` tell of the latest node."""

    def __init__(self, form: Form, prices: Prices) -> None:
        problem, loads = form.problem, loads_of(form)
        assert prices.folded
        self.problem, self.offset = _relaxed(problem, loads, prices.folded)
        self.agents = _new_agents(form, loads)
        self.ascent = new_ascent(problem, *self._first_multipliers(problem, loads, prices))
        self.leads: list[Lead] = []
        self.random = np.random.default_rng(0)

    def _first_multipliers(
        self, problem: Problem, loads: Loads, prices: Prices
    ) -> tuple[Floats, Floats]:
        """Return multipliers that give about the prices' bound, and how freely each price moves."""
        assert prices.folded
        multipliers, steps = price_steps(problem, prices)
        is_priced = ((loads.rate > 0) | (loads.quorum > 0)).ravel()
        is_priced |= not self.agents.has_knapsacks
        reach = np.minimum(np.diff(problem.agent_start), 3 * loads.soft / prices.typical)
        freely = 4 / prices.typical**2 / np.maximum(reach, 1)
        price = multipliers[len(prices.least) :]
        price[is_priced] = (prices.price + loads.price(prices.folded.sum_price)).ravel()[is_priced]
        # A hard limit's price comes on top of a soft one's, but only the soft one is priced here.
        np.minimum(price, self.agents.dearest, out=price)
        return multipliers, np.where(is_priced, freely.ravel(), steps)

    def node(self, status: Ints | None = None) -> Node:
        """Return a node with the latest multipliers, and by default the latest status."""
        return Node(
            self.agents.status.copy() if status is None else status, self.ascent.best.copy()
        )

    def ascend(
        self, node: Node, rule: StepRule, cutoff: float, stop: Flags
    ) -> tuple[float, float, int]:
        """Return a node's bound, the rise to go on with, and the work."""
        agents, target = self.agents, cutoff - self.offset
        agents.status[:], self.ascent.best[:] = node
        bound, rise, work = ascend_agents(self.problem, agents, self.ascent, rule, target, stop)
        if bound <= target and not stop[0]:
            doubt = float(np.minimum(agents.usage, 1 - agents.usage).sum())
            self.leads.append(Lead(bound + self.offset, self._likely_agents(), doubt))
        return bound + self.offset, rise, work + OVERHEAD

    def deeper(self) -> Node | None:
        """Return the next node of a dive, which opens several of the most used agents at once."""
        status, usage = self.agents.status, self.agents.usage
        unsure = np.flatnonzero((status == FREE) & (abs(usage - 0.5) < SURE - 0.5))
        if not len(unsure):
            return None
        liking = usage[unsure] + DIVE_NOISE * self.random.standard_normal(len(unsure))
        status = np.where((status == FREE) & (usage >= SURE), OPEN, status)
        status[unsure[np.argsort(-liking)[: 1 + int(DIVE_STEP * len(unsure))]]] = OPEN
        return self.node(status)

    def _likely_agents(self) -> Flags:
        """Return the most used agents: as many as are used on average, and enough for all jobs."""
        agents = self.agents
        usage = np.where(agents.status == FREE, agents.usage, 2.0 * (agents.status == OPEN) - 0.5)
        order = np.argsort(-usage, kind="stable")
        enough = np.searchsorted(agents.capacity[order].cumsum(), agents.demand) + 1
        wanted = min(max(round(agents.usage.sum()), int(enough)), agents.most)
        return np.bincount(order[:wanted], minlength=len(usage)) > 0


def _relaxed(problem: Problem, loads: Loads, folded: Folded) -> tuple[Problem, float]:
    """Return the problem that open agents solve. What their loads do not state stays folded in."""
    of_soft = loads.price(folded.sum_price)
    unfolded = (folded.gate_price + of_soft)[:, problem.agent] * problem.weight
    lower = np.maximum(problem.lower, loads.quorum)
    relaxed = problem._replace(
        cost=folded.cost - unfolded.sum(axis=0), lower=lower, upper=loads.soft
    )
    return with_leeway(relaxed), folded.offset + float((of_soft * loads.soft).sum())


def _held(form: Form, loads: Loads) -> float:
    """Return about how many jobs an open agent holds."""
    fitting = (loads.soft / typical_weights(form.problem))[:, : form.agents].min(axis=0)
    return float(np.minimum(fitting, form.jobs).mean())


def _new_agents(form: Form, loads: Loads) -> Agents:
    assert form.extras
    problem = form.problem
    upper, size = with_leeway(problem).upper, problem.upper.shape[1]
    demand = least_demand(problem)
    scarcest = np.argmax(demand / np.maximum(upper.sum(axis=1), 1e-300))
    balance, usage, if_open, if_closed = np.zeros((4, size))
    return Agents(
        status=np.where(always_open(form), OPEN, FREE),
        opening=form.extras.gates.cost,
        room=upper[0],
        dearest=np.where(loads.rate > 0, loads.rate, np.inf).ravel(),
        capacity=upper[scarcest],
        demand=float(demand[scarcest]),
        most=most_open(form),
        balance=balance,
        has_knapsacks=_held(form, loads) <= CROWDED and len(problem.cost) <= KNAPSACK_PAIRS,
        is_open=np.zeros(size, np.bool_),
        usage=usage,
        if_open=if_open,
        if_closed=if_closed,
        spare=new_knapsack(size, EXACT_SPARE),
    )
