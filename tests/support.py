"""Strategies, and a brute force that shares no code with the library."""

import itertools
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

from gapkopt import Assignment, Instance
from gapkopt.form.problem import evaluate
from gapkopt.rules.translation import translate

SEEDS = st.integers(0, 10**6)
ROOT = Path(__file__).parents[1]


def tiny(**changes):
    arguments = {"values": [[4, 1, 3], [2, 5, 2]], "weights": [2, 3, 2], "capacities": [4, 4]}
    return Instance(**(arguments | {"sense": "min"} | changes))


def named(**changes):
    return tiny(**({"agents": ["north", "south"], "jobs": ["x", "y", "z"]} | changes))


def arrays(draw, elements, *shape):
    size = int(np.prod(shape))
    return np.array(draw(st.lists(elements, min_size=size, max_size=size))).reshape(shape)


@st.composite
def arguments(draw, *, features=True, most_agents=3, most_jobs=6):
    """The arguments of a small instance; floats are irregular but far from any tolerance."""
    m, n = draw(st.integers(1, most_agents)), draw(st.integers(0, most_jobs))
    r = draw(st.integers(1, 2)) if features else 1
    value_unit = draw(st.sampled_from([1, 1, 0.1, 1e-6, 10**9, np.pi]))
    weight_unit = draw(st.sampled_from([1, 1, 0.1, 10**11, np.e]))
    values = arrays(draw, st.integers(-9, 20), m + 1, n) * value_unit
    weights = arrays(draw, st.integers(0, 9), r, m, n) * weight_unit
    capacities = arrays(draw, st.integers(0, 8 + 8 * n // m), r, m)
    if draw(st.booleans()):
        noise = 1 + np.sin(arrays(draw, st.integers(0, 20), r + 1, m, n)) / 10
        values, weights = np.vstack((values[:1], values[1:] * noise[0])), weights * noise[1:]
    sense = draw(st.sampled_from(["min", "max"]))
    found = {"values": values[1:], "weights": weights, "capacities": capacities * weight_unit}
    if not features:
        return found | {"sense": sense}
    fewest = arrays(draw, st.integers(0, n // m), m)
    never = np.inf if sense == "min" else -np.inf
    extras = {
        "allowed": arrays(draw, st.integers(0, 4), m, n) < 4,
        "unassigned": np.where(arrays(draw, st.booleans(), n), never, values[0]),
        "min_loads": np.minimum(arrays(draw, st.integers(0, 8), r, m), capacities) * weight_unit,
        "min_jobs": fewest,
        "max_jobs": fewest + arrays(draw, st.integers(1, 4), m),
    }
    used = draw(st.sets(st.sampled_from(sorted(extras))))
    return found | {"sense": sense} | {name: extras[name] for name in used}


def instances(**options):
    return arguments(**options).map(lambda given: Instance(**given))


@st.composite
def assignments(draw, **options):
    instance = draw(instances(**options))
    m, n = instance.shape
    return Assignment(instance, arrays(draw, st.integers(-1, m - 1), n))


def enumerated(given):
    """Every feasible assignment of `Instance(**given)`, and the cost of each."""
    m, n = given["values"].shape
    plans = np.array(list(itertools.product(range(-1, m), repeat=n)), dtype=int)
    sign = 1 if given["sense"] == "min" else -1
    costs = np.where(given.get("allowed", True), sign * given["values"], np.inf)
    left = sign * given["unassigned"] if "unassigned" in given else np.full(n, np.inf)
    totals = np.vstack((costs, left))[plans, np.arange(n)].sum(axis=1)
    chosen = plans[:, None, :] == np.arange(m)[:, None]
    loads, counts = (chosen[:, None] * given["weights"]).sum(axis=3), chosen.sum(axis=2)
    fits = (loads <= given["capacities"] * (1 + 1e-12)).all(axis=(1, 2))
    fits &= (loads >= given.get("min_loads", 0) * (1 - 1e-12)).all(axis=(1, 2))
    fits &= ((counts >= given.get("min_jobs", 0)) & (counts <= given.get("max_jobs", n))).all(1)
    keep = fits & np.isfinite(totals)
    return plans[keep], totals[keep]


def cost(instance, value):
    return value if instance.sense == "min" else -value


def noise(given):
    """How far two costs may differ by the documented tolerance."""
    left = np.abs(given.get("unassigned", np.zeros(1)))
    return 1e-9 * (np.abs(given["values"]).max(axis=0).sum() + left[np.isfinite(left)].sum())


def python(code, **environment):
    """Run code in a new process, and return what it printed."""
    path = os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])
    env = os.environ | {"PYTHONPATH": path} | environment
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=env)
    assert done.returncode == 0, done.stderr
    return done.stdout


def feasible_solutions(given):
    plans, _ = enumerated(given)
    assume(plans.size)
    translation = translate(Instance(**given))
    return translation.form, [
        evaluate(translation.form.problem, translation.pair_of(plan))
        for plan in plans[:: len(plans) // 40 + 1]
    ]
