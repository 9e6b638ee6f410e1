"""Feasible cases whose very shape is drawn at random, with the ties that real data has."""

from typing import Literal

import numpy as np
from numpy.random import Generator

from benchmarks.drawing import costs, numbers, plain, rules, sums
from benchmarks.drawing.draft import Draft, one_of, some_of
from benchmarks.problem import Case

Kind = Literal["plain", "costs", "rules", "goals"]

TUNING: tuple[Kind, ...] = "plain", "costs", "rules"
"""The kinds without groups, soft limits and goals."""

STREAMS = {"plain": 0, "costs": 1, "rules": 2, "goals": 4}
"""Each kind draws from random numbers of its own."""

STEPS = costs.OPENINGS | plain.EXTRAS | costs.CHARGES | rules.GROUPS | rules.LIMITS
STEPS |= sums.LIMITS | sums.GOALS | {"most placed": sums.most_placed}
"""The features that are added once the capacities stand, in the order that they need."""


def _features(random: Generator, kind: Kind) -> list[str]:
    extras = random.permutation(list(plain.EXTRAS)).tolist()
    odds = [0.2, 0.65, 0.15] if kind == "plain" else [0.5, 0.45, 0.05]
    features: list[str] = extras[: random.choice(3, p=odds)]
    if kind == "costs" or (kind != "plain" and random.random() < 0.3):
        features += some_of(random, costs.OPENINGS | costs.CHARGES)
    if kind == "rules":
        features += some_of(random, ["copies", *rules.GROUPS, *rules.LIMITS])
    if kind == "goals":
        features += some_of(random, sums.LIMITS | sums.GOALS)
        features += some_of(random, ["copies", *rules.GROUPS])[:1] * (random.random() < 0.2)
        features += ["most placed"] * ("optional" in features and random.random() < 0.5)
    return features


def _numbers(random: Generator, features: list[str]) -> tuple[Case, list[str]]:
    """Draw the sense, values and weights, and return them with their description."""
    m, n = numbers.size(random)
    resources = int(random.choice([1, 2, 3], p=[0.6, 0.25, 0.15]))
    weight_kind, value_kind = one_of(random, numbers.WEIGHTS), one_of(random, numbers.VALUES)
    profits = random.random() < (0.7 if "optional" in features else 0.2)
    if {"opening", "overload", "peak"} & set(features) and random.random() < 0.25:
        value_kind, profits = "none", False
    sense: Literal["min", "max"] = "max" if profits else "min"
    drawn = random.random(3) < [0.2, 0.25, 0.15]
    float_weights, float_values, twins = drawn.tolist()
    weights = numbers.weights(random, weight_kind, (resources, m, n), float_weights)
    values = numbers.values(random, value_kind, weights[0], sense, float_values)
    if twins:
        original = np.arange(m) % random.integers(2, 5)
        values, weights = values[original], weights[:, original]
    words = [f"{m}x{n}x{resources}", sense, f"weights {weight_kind}", f"values {value_kind}"]
    words += np.array(["float weights", "float values", "twin agents"])[drawn].tolist()
    return Case("", sense, values, weights, np.zeros((resources, m))), words


def _draft(random: Generator, case: Case, features: list[str]) -> tuple[Draft, list[str]]:
    """Hide an assignment and fit the capacities to it, and return them with their description."""
    used = random.uniform(0.3, 0.9) if costs.CLOSING & set(features) else 1
    placed = random.uniform(0.5, 0.98) if "optional" in features else 1
    equal = random.random() < 0.3
    balanced = random.random() < (0.7 if equal else 0.2)
    draft = Draft(random, case, plain.hide(random, case.weights, used, placed, balanced))
    if "copies" in features:
        rules.copies(draft)
    spare = plain.capacities(draft, equal)
    return draft, [f"{100 * spare:.1f} % spare"] + ["equal capacities"] * equal


def shape(kind: Kind, seed: int) -> Case:
    """Draw a case. Its name tells the seed, agents x jobs x resources, and what was drawn."""
    random = np.random.default_rng([STREAMS[kind], seed])
    features = _features(random, kind)
    case, about_numbers = _numbers(random, features)
    draft, about_capacities = _draft(random, case, features)
    for feature, step in STEPS.items():
        if feature in features:
            step(draft)
    draft.change(name=f"{kind} {seed}: {', '.join(about_numbers + about_capacities + features)}")
    draft.change(hidden=draft.hidden)
    return draft.case
