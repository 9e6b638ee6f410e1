"""The copies and the goals that flags add to an instance."""

import argparse
from typing import Any

import numpy as np

import gapkopt
from gapkopt.cli.arguments import flag
from gapkopt.io import opening


def copied(args: argparse.Namespace, instance: gapkopt.Instance) -> gapkopt.Instance:
    """Return the instance with the copies of --copies."""
    return instance if args.copies is None else gapkopt.replicate(instance, args.copies)


def with_goals(
    args: argparse.Namespace, instance: gapkopt.Instance
) -> tuple[gapkopt.Instance, gapkopt.Assignment | None]:
    """Return the instance with its copies and the goals of the flags, and any initial plan."""
    names = list(dict.fromkeys(args.goals or ()))
    first = [name for name in names if name != "then_fewest_moves"]
    own = [0, *(goal.priority for goal in instance.goals)]
    priority = {name: max(own) + len(first) - k for k, name in enumerate(first)}
    priority |= {name: min(own) - 1 for name in names if name not in first}
    # Before the copies are made, so that those of a job share one sum.
    goals = [
        x
        for name in first
        if name != "fewest_moves"
        for x in _goals(name, instance, priority[name])
    ]
    if first and instance.unassigned is not None:  # Else leaving all jobs out would serve best.
        top = max(priority.values()) + 1
        goals.insert(0, gapkopt.Goal(1, maximize="sum", priority=top, name="jobs placed"))
    instance = copied(
        args, instance.replace(goals=[*instance.goals, *goals]) if goals else instance
    )
    moves = [name for name in names if name.endswith("moves")][:1]
    if not args.initial:
        if moves:
            raise gapkopt.InvalidInputError(f"{flag(moves[0])} needs --initial, the plan of today")
        return instance, None
    initial = opening.read_plan(args.initial, instance, args.encoding, partial=bool(moves))
    for name in moves:
        goal = gapkopt.Goal(initial.moves(), minimize="sum", priority=priority[name], name="moves")
        instance = instance.replace(goals=[*instance.goals, goal])
    return instance, gapkopt.Assignment(instance, initial.agent_of)


def _goals(name: str, instance: gapkopt.Instance, priority: int) -> list[gapkopt.Goal]:
    """Return the goals of --worst-first or --even-loads."""
    if name == "worst_first":
        aim: Any = {"minimize": "largest"} if instance.sense == "min" else {"maximize": "smallest"}
        return [gapkopt.Goal("values", **aim, per_job=True, priority=priority, name="worst job")]
    goals = []
    rows = np.atleast_2d(instance.capacities)
    for resource, row in zip(instance.resources, rows, strict=True):
        # Unequal agents, and unlike resources, compare by the share that is used.
        is_share = (len(rows) > 1 or row.min() < row.max()) and np.isfinite(row).all()
        title = (
            "spread of "
            + "shares of " * bool(is_share)
            + (f"{resource}" if len(rows) > 1 else "load")
        )
        sums: Any = {"per_agent": True, "resource": resource, "priority": priority, "name": title}
        goals.append(
            gapkopt.Goal("utilization" if is_share else "weights", minimize="range", **sums)
        )
    return goals
