"""The one form into which every rule is lowered, and all that the methods know.

Its `Problem` is always a relaxation of the whole, since the extras only charge and forbid. So
whatever bounds the problem bounds the whole, and a plain instance pays for none of this.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.exclusions import Exclusions, count_clashes
from gapkopt.form.problem import Problem, Solution, evaluate
from gapkopt.form.shrink import Scale
from gapkopt.form.sums import NONE, Sums, charged, excesses, totals_of
from gapkopt.native.jit import Flags, Floats, Ints


class Gates(NamedTuple):
    """What comes of an agent's having a job at all. Sums name the gates that they depend on."""

    cost: Floats  # for each agent
    counts: Flags  # for each agent: towards `most`
    most: int


class Extras(NamedTuple):
    """All that a `Problem` leaves out. Each part is there, but may be empty."""

    sums: Sums
    gates: Gates
    exclusions: Exclusions


class Form(NamedTuple):
    """A problem with its extras, and how its costs stand for values."""

    problem: Problem
    extras: Extras | None
    scale: Scale
    agents: int  # the real agents; one more may hold the jobs left out
    least_charged: float = 0.0  # no solution pays less for its extras

    @property
    def jobs(self) -> int:
        """The number of jobs."""
        return len(self.problem.job_start) - 1

    def evaluate(self, pair_of: Ints) -> Solution:
        """Add up a solution in which every job has a pair, with what it pays and breaks."""
        solution = evaluate(self.problem, pair_of)
        if self.extras is None:
            return solution
        sums, gates, exclusions = self.extras
        used = used_agents(self.problem, pair_of)
        cost = solution.cost + gates.cost[used].sum()
        broken = solution.violation + max(int((used & gates.counts).sum()) - gates.most, 0)
        if len(sums.lower):
            excess = excesses(sums, totals_of(sums, solution.load, pair_of), used)
            cost += charged(sums, excess)
            broken += excess[sums.rate == np.inf].sum()
        if len(exclusions.member):
            agent_of = self.problem.agent[pair_of]
            broken += count_clashes(exclusions, agent_of, np.full(self.agents, -1))
        return Solution(pair_of, solution.load, float(cost), float(broken))


def used_agents(problem: Problem, pairs: Ints) -> Flags:
    """Mark the agents that have one of these pairs."""
    return np.bincount(problem.agent[pairs], minlength=problem.upper.shape[1]) > 0


def is_capped(gates: Gates) -> bool:
    """Say whether the number of agents with jobs is limited."""
    return gates.most < int(np.count_nonzero(gates.counts))


def gated_agents(extras: Extras) -> Flags:
    """Mark the agents of which it matters whether they have a job."""
    sums, gates, _ = extras
    is_gated = (gates.cost > 0) | (gates.counts & is_capped(gates))
    is_gated[sums.gate[sums.gate != NONE]] = True
    return np.asarray(is_gated)


def has_gates(extras: Extras | None) -> bool:
    """Say whether it matters which agents have jobs."""
    return extras is not None and bool(gated_agents(extras).any())


def needed(extras: Extras) -> Extras | None:
    """Return the extras if they change anything."""
    matter = len(extras.sums.lower) or len(extras.exclusions.member) or has_gates(extras)
    return extras if matter else None
