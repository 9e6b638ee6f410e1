"""Which sets of agents can hold all jobs, as far as sums show."""

import numpy as np

from gapkopt.form.agents import always_open, least_demand, most_open
from gapkopt.form.form import Form
from gapkopt.form.loads import loads_of
from gapkopt.model.pairs import per_job
from gapkopt.native.jit import Flags, Floats, Ints


class Roster:
    """The room and the quorums of the agents, beside what the jobs bring."""

    def __init__(self, form: Form) -> None:
        problem, self.loads = form.problem, loads_of(form)
        self.capacity, self.quorum = problem.upper, self.loads.quorum
        self.forced, self.most = always_open(form), most_open(form)
        self.demand = least_demand(problem)
        heaviest = [per_job(np.maximum, row, problem.job_start).sum() for row in problem.weight]
        self.supply = np.array(heaviest) * (1 + 1e-9)

    def allows(self, is_open: Flags) -> bool:
        """Say whether a set of agents might be enough, and not too many."""
        has_room = (self.capacity @ is_open >= self.demand).all()
        has_jobs = (self.quorum @ is_open <= self.supply).all()
        is_counted = 0 < np.count_nonzero(is_open) <= self.most
        return bool(has_room and has_jobs and is_counted and is_open[self.forced].all())

    def leading(self, order: Ints, demand: Floats) -> Flags:
        """Mark the first agents of `order` that have room for a `demand`."""
        order = order[np.argsort(~self.forced[order], kind="stable")]
        short = (self.capacity[:, order].cumsum(axis=1) < demand[:, None]).any(axis=0)
        count = max(np.count_nonzero(short), np.count_nonzero(self.forced)) + 1
        fitting = (self.quorum[:, order].cumsum(axis=1) <= self.supply[:, None]).all(axis=0)
        is_open = np.zeros(len(order), bool)
        is_open[order[: min(count, self.most, max(np.count_nonzero(fitting), 1))]] = True
        return is_open
