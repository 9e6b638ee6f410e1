"""What is known of the agents before any is opened."""

import numpy as np

from gapkopt.form.form import Form, gated_agents
from gapkopt.form.problem import Problem
from gapkopt.form.sums import BLANK, NONE, in_blocks
from gapkopt.model.pairs import per_job
from gapkopt.native.jit import Flags, Floats, Ints


def always_open(form: Form) -> Flags:
    """Mark the agents that gain nothing by staying empty, and those that may not."""
    assert form.extras
    return np.asarray(~gated_agents(form.extras) | form.problem.lower.any(axis=0))


def most_open(form: Form) -> int:
    """Return how many agents may be open, if all that do not count are."""
    assert form.extras
    gates = form.extras.gates
    return gates.most + int(np.count_nonzero(~gates.counts))


def least_demand(problem: Problem) -> Floats:
    """Return the least load that the jobs bring in all, for each resource."""
    lightest = [per_job(np.minimum, row, problem.job_start).sum() for row in problem.weight]
    return np.asarray(np.where(problem.whole, 1, 1 - 1e-9) * lightest)


def twin_classes(form: Form) -> Ints:
    """Return for each agent the first agent that is just like it."""
    assert form.extras
    problem, (sums, gates, _), agents = form.problem, form.extras, form.problem.upper.shape[1]
    if len(sums.lower) > len(sums.resource) * agents:
        return np.arange(agents)
    columns = [sums.gate != NONE if name == "gate" else getattr(sums, name) for name in BLANK]
    tables = problem.lower, problem.upper, *(in_blocks(sums, x, agents) for x in columns)
    limits = np.vstack((*tables, gates.cost, gates.counts, np.arange(agents) < form.agents))
    first: dict[bytes, int] = {}
    classes = np.empty(agents, np.int64)
    for agent, pairs in enumerate(np.split(problem.by_agent, problem.agent_start[1:-1])):
        parts = limits[:, agent], problem.job[pairs], problem.cost[pairs], problem.weight[:, pairs]
        classes[agent] = first.setdefault(b"".join(part.tobytes() for part in parts), agent)
    return classes
