"""`opening_costs` and `max_agents`."""

from gapkopt.rules.draft import Draft, times


def lower_opening(draft: Draft) -> None:
    """Put a cost on the agents' gates, and a limit on how many are passed."""
    if (costs := draft.instance.opening_costs) is not None:
        draft.gate_costs = times(draft.factor(), costs)
    draft.most_agents = draft.instance.max_agents
