"""Where a search keeps its best solution, as each job's agent. One more holds those left out."""

from typing import Protocol

import numpy as np

from gapkopt.form.packing import OUT, Packing
from gapkopt.form.problem import pairs_at
from gapkopt.methods.incumbent import Incumbent
from gapkopt.native.jit import Ints


class Keeper(Protocol):
    """What the search asks of an incumbent."""

    cutoff: float

    @property
    def agent_of(self) -> Ints | None:
        """The best solution."""

    def offer_agents(self, agent_of: Ints) -> None:
        """Keep a solution if it is feasible and better."""


class FormKeeper(Incumbent):
    """The incumbent of a form."""

    @property
    def agent_of(self) -> Ints | None:
        """The best solution."""
        return self.best and self.form.problem.agent[self.best.pair_of].astype(np.int64)

    def offer_agents(self, agent_of: Ints) -> None:
        """Keep a solution if it is feasible and better."""
        pair_of = pairs_at(self.form.problem, np.arange(len(agent_of)), agent_of)
        if pair_of.min() >= 0:
            self.offer(self.form.evaluate(pair_of))


class PackingKeeper:
    """The incumbent of a packing, whose exclusions it does not mind."""

    def __init__(self, packing: Packing, step: float) -> None:
        self.packing, self.step, self.bins = packing, step, packing.bin_start[-1]
        self.cutoff = self.total = 2 * packing.ceiling + 1
        self.bin_of: Ints | None = None

    @property
    def agent_of(self) -> Ints | None:
        """The best solution."""
        return None if self.bin_of is None else np.where(self.bin_of == OUT, self.bins, self.bin_of)

    def offer_agents(self, agent_of: Ints) -> None:
        """Keep a solution if it is better."""
        bin_of = np.where(agent_of == self.bins, OUT, agent_of)
        if (total := self.packing.total(bin_of)) <= self.cutoff:
            self.bin_of, self.total = bin_of, total
            self.cutoff = total - (self.step or 1e-9 * total + 1e-300)
