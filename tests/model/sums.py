"""Random limits and goals as plain arguments, and their meaning as loops over fractions."""

from fractions import Fraction
from itertools import product
from math import inf

import numpy as np

from gapkopt import Goal, Instance, Limit

MEASURES = [
    *({"minimize": word} for word in ("sum", "largest", "range", "squares")),
    *({"maximize": word} for word in ("sum", "smallest")),
]


def pick(random, items):
    return items[random.integers(len(items))]


def random_case(random, *, by_job=False):
    """Return the arguments of an instance. Quarters add exactly, so the loops need no tolerance."""
    r, m, n = random.integers(1, (3, 5, 6)).tolist()
    unit = pick(random, [1, 1, 0.25])

    def numbers(low, high, *shape):
        return random.integers(low, high, shape) * unit

    def sums():
        shape = pick(random, [(), (n,), (m, 1), (m, n)])
        found = {
            "weights": pick(
                random, [numbers(-2, 4, *shape)] * 4 + ["values", "weights", "utilization"]
            )
        }
        if isinstance(found["weights"], str) and found["weights"] != "values":
            found["resource"] = int(random.integers(r))
        for side, count in (("agent", m), ("job", n)):
            labels = [pick(random, ["a", "b", "c", None]) for _ in range(count)]
            found |= pick(random, [{}, {f"per_{side}": True}, {f"{side}_groups": labels}])
        return found

    def bound(rule, low, high, *, dense):
        keys = [key for key in cells(rule, m, n) if dense or random.integers(3)]
        keys = [tuple(label for label in key if label is not ...) for key in keys]
        if not keys or not keys[0] or random.integers(2):
            return numbers(low, high).item()
        return {key if len(key) > 1 else key[0]: numbers(low, high).item() for key in keys}

    def limit():
        rule = sums()
        dense = "per_agent" in rule and not {"per_job", "job_groups"} & {*rule}
        for name in pick(random, [["least"], ["most"], ["least", "most"]]):
            rule[name] = bound(rule, *{"least": (-3, 3), "most": (-1, 8)}[name], dense=dense)
        return rule | pick(random, [{}, {"cost": bound(rule, 0, 4, dense=dense)}])

    def goal():
        aim = {"cost": numbers(0, 4).item(), "priority": int(random.integers(-1, 2))}
        return sums() | pick(random, MEASURES) | aim

    found = {
        "values": numbers(-3, 9, *([] if by_job else [m]), n),
        "weights": numbers(0, 4, r, 1 if by_job else m, n),
        "capacities": random.choice([4, 8, 16, inf], (r, m)),
        "sense": pick(random, ["min", "max"]),
        "unassigned": 7,
        "limits": [limit() for _ in range(random.integers(3))],
        "goals": [goal() for _ in range(random.integers(4))],
    }
    found |= {} if by_job else {"allowed": random.random((m, n)) < 0.85}
    return found | pick(random, [{}, {"opening_costs": numbers(0, 3, m)}])


def built(case):
    rules = {
        "limits": [Limit(**x) for x in case["limits"]],
        "goals": [Goal(**x) for x in case["goals"]],
    }
    return Instance(**(case | rules))


def shape_of(case):
    return case["capacities"].shape[1], case["values"].shape[-1]


def random_plan(random, case):
    allowed = case.get("allowed", np.ones(shape_of(case)))
    return [int(random.choice([-1, *np.flatnonzero(column)])) for column in allowed.T]


def groups(rule, side, count):
    """Return each agent's or job's group, which is `...` for all if they are not split."""
    return (
        list(range(count)) if rule.get(f"per_{side}") else rule.get(f"{side}_groups", [...] * count)
    )


def cells(rule, m, n):
    is_split = "per_job" in rule or "job_groups" in rule
    sides = groups(rule, "agent", m), groups(rule, "job", n) if is_split else [...]
    return list(product(*([g for g in dict.fromkeys(side) if g is not None] for side in sides)))


def weight(case, rule, i, j):
    given, shape = rule["weights"], shape_of(case)
    if not isinstance(given, str):
        return Fraction(np.broadcast_to(given, shape)[i, j].item())
    if given == "values":
        return Fraction(np.broadcast_to(case["values"], shape)[i, j].item())
    amount = Fraction(np.broadcast_to(case["weights"][rule["resource"]], shape)[i, j].item())
    capacity = case["capacities"][rule["resource"], i].item()
    return amount if given == "weights" else 0 if capacity == inf else amount / Fraction(capacity)


def pivot(case, rule, plan):
    m, n = shape_of(case)
    table, rows, columns = (
        dict.fromkeys(cells(rule, m, n), 0),
        groups(rule, "agent", m),
        groups(rule, "job", n),
    )
    for j, i in enumerate(plan):
        if i >= 0 and (rows[i], columns[j]) in table:
            table[rows[i], columns[j]] += weight(case, rule, i, j)
    return table


def key_of(cell):
    key = tuple(label for label in cell if label is not ...)
    return key if len(key) > 1 else next(iter(key), None)


def judged(case, plan):
    """Return the levels, the measures, and the broken sums of the limits with their amounts."""
    sign, values = 1 if case["sense"] == "min" else -1, {"weights": "values"}
    levels = {0: sum(7 if i < 0 else weight(case, values, i, j) for j, i in enumerate(plan))}
    if "opening_costs" in case:
        levels[0] += sign * sum(case["opening_costs"][i] for i in {*plan} - {-1})
    broken, measures = {}, []
    for k, rule in enumerate(case["limits"]):
        for cell, total in pivot(case, rule, plan).items():
            given = (
                (rule.get(name, no), no)
                for name, no in (("least", -inf), ("most", inf), ("cost", inf))
            )
            least, most, cost = (
                x.get(key_of(cell), no) if isinstance(x, dict) else x for x, no in given
            )
            if rule.get("per_agent") and "opening_costs" in case and cell[0] not in plan:
                least = -inf
            over, under = max(total - most, 0), max(least - total, 0)
            if cost < inf:
                levels[0] += sign * cost * (over + under)
            elif over or under:
                broken[k, key_of(cell)] = over or under
    for rule in case["goals"]:
        sums = list(pivot(case, rule, plan).values()) or [0]
        found = {"sum": sum(sums), "largest": max(sums), "smallest": min(sums)}
        found |= {"range": max(sums) - min(sums), "squares": sum(x * x for x in sums)}
        measures.append(found[rule.get("minimize") or rule["maximize"]])
        counted = sign * rule["cost"] * measures[-1] * (1 if "minimize" in rule else -1)
        levels[rule["priority"]] = levels.get(rule["priority"], 0) + counted
    return tuple(levels[p] for p in sorted(levels, reverse=True)), tuple(measures), broken


def reported(assignment):
    """Return what `judged` does, from the checker."""
    broken = {}
    for v in assignment.violations:
        if v.limit == "limits":
            own = key_of([... if label is None else label for label in (v.agent, v.job)])
            broken[v.index, own if v.group is None else v.group] = v.amount
    return assignment._levels, assignment.measures, broken
