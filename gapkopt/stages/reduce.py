"""Stage 1: shortlist the promising pairs."""

from typing import Literal

from gapkopt.model.instance import Instance, check_instance
from gapkopt.model.numbers import check_choice


def reduce(instance: Instance, *, rule: Literal["weight", "price"] = "weight") -> Instance:
    """Return the instance with `candidates` set to a shortlist of pairs.

    The shortlist guides `assign`. It changes neither what is feasible nor the optimum. A `together`
    group counts as one job, so all of its jobs get the same candidates.

    Parameters
    ----------
    instance
        The problem. A shortlist that it has already is replaced.
    rule
        "weight" is the paper's: with l = max(2, n // m - 1), keep the pairs that weigh less
        than 1/l of their agent's capacity; a job left with none gets its best pair back.
        "price" keeps the pairs that are nearly their job's best once capacity has a price.
        What agents cost, `apart` and `limits` have prices too; "weight" ignores them, and takes
        a soft capacity as it stands. "Best" goes by levels, with the goals that are plain sums.

    Examples
    --------
    >>> instance = Instance([[4, 1, 3], [2, 5, 2]], [[1, 3, 1], [2, 3, 1]], [4, 4], sense="min")
    >>> reduce(instance).candidates.tolist()
    [[True, True, True], [False, False, True]]
    """
    check_instance(instance)
    check_choice("rule", rule, ("weight", "price"))
    if rule == "price":
        from gapkopt.stages.priced_rules import priced_pairs
        from gapkopt.stages.run import new_run

        return instance._with(_shortlist=priced_pairs(instance, new_run(0)))
    from gapkopt.stages.greedy import light_pairs

    return instance._with(_shortlist=light_pairs(instance))
