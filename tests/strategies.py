"""Strategies that draw every feature choice by choice, so that a failure shrinks.

A `Case` holds plain arrays. `build(case)` is its `Instance`, `brute_force.feasible(case)` has all
its feasible plans with their costs by level, and `fault(case, result)` names a false claim.
`features` is any part of `FEATURES`, such as `RULES` or `PLAIN | {"goals"}`.
"""

import numpy as np
from hypothesis import note
from hypothesis import strategies as st

from benchmarks import brute_force
from benchmarks.agreement import fault
from benchmarks.awkward import COSTS, FEATURES, PLAIN, RULES, SUMS, small_case
from benchmarks.drawing.chooser import Chooser
from benchmarks.ours import as_code, build
from gapkopt import Assignment

__all__ = [
    "COSTS",
    "FEATURES",
    "PLAIN",
    "RULES",
    "SUMS",
    "assignments",
    "brute_force",
    "build",
    "cases",
    "fault",
    "instances",
    "planned",
]


@st.composite
def cases(draw, features=FEATURES, most_agents=4, most_jobs=6):
    """Small cases; by default all suit brute force. A failure is shown as code."""
    choose = Chooser(lambda low, high: draw(st.integers(low, high)), features)
    case = small_case(choose, most_agents, most_jobs)
    note(as_code(case))
    return case


def instances(features=FEATURES, **sizes):
    return cases(features, **sizes).map(build)


@st.composite
def planned(draw, features=FEATURES, *, feasible=False, **sizes):
    """A case with an `Assignment`: any at all, or a feasible one."""
    case = draw(cases(features, **sizes))
    instance = build(case)
    m, n = instance.shape
    if feasible:
        plans = brute_force.feasible(case).agent_of
        agent_of = plans[draw(st.integers(0, len(plans) - 1) if len(plans) else st.nothing())]
    else:
        agent_of = np.array([draw(st.sampled_from([*range(m), -1])) for _ in range(n)])
    note(f"plan = Assignment(instance, {agent_of.tolist()})")
    return case, Assignment(instance, agent_of)


def assignments(features=FEATURES, **options):
    return planned(features, **options).map(lambda both: both[1])
