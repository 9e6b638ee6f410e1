"""Stage 2: give each job an agent from the shortlist."""

from typing import Literal

from gapkopt.model.assignment import Assignment
from gapkopt.model.instance import Instance, check_instance
from gapkopt.model.numbers import as_count, check_choice


def assign(
    instance: Instance, *, rule: Literal["value", "ratio", "belief"] = "value", seed: int = 0
) -> Assignment:
    """Give each job to an agent among its `candidates`. The result may break limits.

    A job with no candidate may take any allowed pair. An optional job is left out if that is
    better. A `together` group counts as one job, and goes to an agent that most of its jobs have
    as a candidate; it is split only if no agent may take it and it cannot be left out.

    Parameters
    ----------
    instance
        The problem, with or without a shortlist.
    rule
        "value" is the paper's: the best value, and on a tie the least weight. "ratio" takes the
        most profit per weight, or the least cost times weight. "belief" runs belief propagation,
        which heeds the limits and usually ends close to the optimum. The first two go by
        levels, with the goals that are plain sums. They ignore other goals, what agents cost,
        `apart` and `limits`; "belief" sees those of level 0 through their prices.
    seed
        Seeds the rule "belief".

    Examples
    --------
    >>> assign(Instance([[4, 1, 3], [2, 5, 2]], [2, 3, 2], [4, 4], sense="min")).agent_of
    array([1, 0, 1])
    """
    check_instance(instance)
    check_choice("rule", rule, ("value", "ratio", "belief"))
    seed = as_count("seed", seed, 0)
    if rule == "belief":
        from gapkopt.stages.priced_rules import believed_agents
        from gapkopt.stages.run import new_run

        return Assignment(instance, believed_agents(instance, new_run(0, seed=seed)))
    from gapkopt.stages.greedy import best_agents

    return Assignment(instance, best_agents(instance, by_ratio=rule == "ratio"))
