"""Small cases that are awkward on purpose: full of ties, and from loose to infeasible."""

import math
import random
from collections.abc import Callable, Collection
from typing import Any

import attrs
import numpy as np

from benchmarks.drawing.chooser import Chooser
from benchmarks.problem import Case, added
from benchmarks.sums import Array, SumGoal, SumLimit, Sums

NUMBERS = frozenset({"decimals", "floats", "huge", "heavy", "twins", "max"})
"""Huge values and costs stand beside small ones; heavy weights differ in their twelfth digit."""
PLAIN = NUMBERS | {"resources", "allowed", "unassigned", "min_loads", "job_counts"}
COSTS = frozenset({"opening_costs", "max_agents", "overload_costs", "peak_cost"})
RULES = PLAIN | COSTS | {"together", "apart", "limits"}
"""All that one `Instance` without groups, soft limits and goals can have."""
SUMS = frozenset({"groups", "soft", "signed", "words", "goals"})
FEATURES = RULES | SUMS | {"job_copies", "agent_copies"}

MEASURES = (
    *({"minimize": word} for word in ("sum", "largest", "range", "squares")),
    *({"maximize": word} for word in ("sum", "smallest")),
)
SPARE = 0, 1, 2, 3, 5, 8, 13, -1
"""The steps by which a limit may differ from what some plan needs."""


class _Drawing:
    """A case in the making, with a plan around which its limits are drawn."""

    def __init__(self, choose: Chooser, m: int, n: int) -> None:
        self.choose, self.m, self.n = choose, m, n
        twins = choose.has("twins", 3)
        self.agent = np.minimum(choose.array(range(m), m), np.arange(m)) if twins else np.arange(m)
        twins = choose.has("twins", 3)
        self.job = np.minimum(choose.array(range(n), n), np.arange(n)) if twins else np.arange(n)
        self.worth, self.heft = choose.step(), choose.step()
        self.plan = (np.arange(n) + choose.array([0, 0, 0, 1], n)) % m
        values, weights = self._values(), self._weights()
        self.case = Case(
            "", "max" if choose.has("max", 2) else "min", values, weights, weights[..., 0]
        )
        self.loads = np.array(
            [added(self.plan, own, m) for own in self.case.at(weights, self.plan, np.arange(n))]
        )
        self.change(upper=np.maximum(self.loads + self.spare(self.heft, len(weights), m), 0))
        self.change(upper=self.case.upper[:, self.agent])

    def change(self, **fields: Any) -> None:
        """Replace fields of the case."""
        self.case = attrs.evolve(self.case, **fields)

    def spare(self, step: float, *shape: int) -> Array:
        """Return some room to spare, or a lack of it."""
        return self.choose.array(SPARE, *shape) * step

    def _by_pair(self, draw: Callable[[int], Array]) -> Array:
        if self.choose.one_in(3):
            return draw(1)[..., self.job]
        return draw(self.m)[..., self.agent, :][..., self.job]

    def _values(self) -> Array:
        choose = self.choose
        items = choose.pick([range(10), range(50), range(-5, 10), range(3), range(1)])

        def draw(rows: int) -> Array:
            found = choose.amounts(items, self.worth, rows, self.n)
            if choose.has("huge", 6):
                huge = choose.pick([10**9, 2 * 10**13, -(10**11)])
                found = found + choose.array([0, 0, huge], rows, self.n)
            return found

        return self._by_pair(draw)

    def _weights(self) -> Array:
        choose = self.choose
        r = choose.integer(2, 3) if choose.has("resources") else 1
        items = choose.pick([range(1, 10), range(8), range(1, 30), [1]])
        if self.heft == 1 and choose.has("heavy", 8):
            self.heft, items = 10**11, [k * 10**11 + small for k in items for small in (0, 1, 7)]
            return self._by_pair(lambda rows: choose.array(items, r, rows, self.n))
        return self._by_pair(lambda rows: choose.amounts(items, self.heft, r, rows, self.n))

    def add_plain(self) -> None:
        """Add forbidden pairs, optional jobs, least loads and job counts."""
        choose, m, n, case = self.choose, self.m, self.n, self.case
        if choose.has("allowed"):
            self.change(allowed=choose.array([True] * 5 + [False], m, n)[self.agent][:, self.job])
        if choose.has("unassigned", 3):
            left = choose.array([0, 3, 12, 60, math.inf], n) * self.worth * case.sign
            self.change(unassigned=left[self.job])
        if choose.has("min_loads", 5):
            lower = (self.loads - self.spare(self.heft, *self.loads.shape))[:, self.agent]
            self.change(lower=np.clip(lower, 0, case.upper))
        if choose.has("job_counts", 5):
            fewest = choose.array(range(n // m + 1), m)
            most = np.maximum(fewest, n // m + choose.array([1, 2, 0], m))
            self.change(job_limits=(fewest[self.agent], most[self.agent]))

    def add_costs(self) -> None:
        """Add what agents cost."""
        choose, (r, m) = self.choose, self.loads.shape
        rate = self.worth / self.heft if self.heft != 1 else self.worth
        if choose.has("opening_costs"):
            self.change(opening_costs=choose.price(3 * self.worth, m)[self.agent])
        if choose.has("max_agents", 6):
            self.change(max_agents=max(m - choose.integer(0, 2), 1))
        if (self.case.opening_costs is not None or self.case.max_agents) and not choose.one_in(4):
            self.change(upper=2 * self.case.upper)
        if choose.has("overload_costs", 5):
            costs = np.where(choose.array([1, 1, 0], r, m), choose.price(rate, r, m), np.inf)
            self.change(overload_costs=costs[:, self.agent])
        if choose.has("peak_cost", 6):
            self.change(peak_cost=choose.price(rate, r))
            if self.case.overload_costs is None and choose.one_in(3):
                self.change(upper=np.full((r, m), np.inf))

    def add_groups(self) -> None:
        """Add groups of jobs, which may overlap."""
        for rule, largest in (("together", 2), ("apart", self.m)):
            if min(largest, self.n) > 1 and self.choose.has(rule, 5):
                count = self.choose.integer(1, 2)
                self.change(**{rule: [self._group(min(largest, self.n)) for _ in range(count)]})

    def _group(self, largest: int) -> list[int]:
        jobs, size = list(range(self.n)), self.choose.integer(2, largest)
        return [jobs.pop(self.choose.integer(0, len(jobs) - 1)) for _ in range(size)]

    def _sums(self) -> tuple[dict[str, Any], float]:
        """Draw the arguments of some sums, and the step of their weights."""
        choose, m, n, given = self.choose, self.m, self.n, dict[str, Any]()
        if choose.has("words", 3):
            steps = {"weights": self.heft, "values": self.worth, "utilization": 1 / 8}
            word = choose.pick(list(steps)[: 3 if self.case.upper.all() else 2])
            given, step = {"weights": word}, steps[word]
            if word != "values":
                given["resource"] = choose.integer(0, len(self.loads) - 1)
        else:
            shapes = [(), (n,), (m, n), *[(m, 1)] * ("groups" in choose.features)]
            items = [1, 0, 2, 3, 7] + [-1, -2, -5] * choose.has("signed", 3)
            step = choose.step()
            given["weights"] = choose.amounts(items, step, *choose.pick(shapes))[()]
        for side, count in (("agent", m), ("job", n)):
            if choose.has("groups", 3):
                given[f"{side}_groups"] = np.append(0, choose.array([0, 1, 1, 2, -1], count - 1))
            elif choose.one_in(2) if side == "agent" else choose.has("groups", 3):
                given[f"per_{side}"] = True
        return given, step

    def limit(self) -> SumLimit:
        """Draw a limit, near the sums of the plan."""
        choose, case, (given, step) = self.choose, self.case, self._sums()
        blurred = case.values.dtype.kind == "f" and np.abs(case.values).max() > 1e8
        if blurred and str(given["weights"]) == "values":  # The tolerance would decide what fits.
            given, step = {**given, "weights": 1}, 1
        sums = Sums(**given)
        table = case.table(sums, self.plan, np.arange(self.n))
        table = np.where(np.abs(table) < 1e-9 * step, 0, table)
        low, high = table.min(), table.max()
        split = [side is not None for side in sums.sides(self.m, self.n)]
        if any(split) and choose.one_in(2):
            low = high = table.reshape(np.compress(split, table.shape))
        least = low - self.spare(step, *np.shape(low))
        most = high + self.spare(step, *np.shape(low))
        if "signed" not in choose.features:
            least = np.maximum(least, 0)
        most = np.maximum(most, least)
        bounds = choose.pick([{"most": most}, {"least": least}, {"least": least, "most": most}])
        if choose.has("soft", 3):
            given["cost"] = choose.price(self.worth if step == 1 else self.worth / step).item()
            bounds = {name: high - step if name == "most" else low for name in bounds}
            bounds |= {"least": low - step} if len(bounds) == 2 else {}
        return SumLimit(**given, **{name: own[()] for name, own in bounds.items()})

    def goal(self) -> SumGoal:
        """Draw a goal."""
        choose, (given, _) = self.choose, self._sums()
        cost = choose.price(choose.step()).item() if choose.one_in(2) else 1
        priority = choose.pick([0, 1, 1, -1, 2])
        return SumGoal(**given, **choose.pick(MEASURES), cost=cost, priority=priority)  # type: ignore[arg-type]


def _copies(choose: Chooser, feature: str, count: int) -> tuple[int, Array | None]:
    """Split a count into kinds, and return how many there are, and the copies of each if any."""
    if count < 2 or not choose.has(feature, 6):
        return count, None
    kinds = choose.integer(1, count - 1)
    return kinds, 1 + np.bincount(choose.array(range(kinds), count - kinds), minlength=kinds)


def small_case(choose: Chooser, most_agents: int = 4, most_jobs: int = 6) -> Case:
    """Draw a case of at most that size, copies included, with any mix of the chooser's features."""
    # Each size is the larger of two draws, so that few cases are degenerate.
    m, n = (
        max(choose.integer(1, most), choose.integer(1, most)) for most in (most_agents, most_jobs)
    )
    (m, agent_copies), (n, job_copies) = (
        _copies(choose, "agent_copies", m),
        _copies(choose, "job_copies", n),
    )
    drawing = _Drawing(choose, m, n)
    if job_copies is not None:
        drawing.change(
            job_copies=job_copies, copies_apart=job_copies.max() <= m and choose.one_in(2)
        )
        drawing.change(upper=drawing.case.upper * choose.integer(2, 3))
    drawing.change(agent_copies=agent_copies)
    drawing.add_plain()
    drawing.add_costs()
    drawing.add_groups()
    for _ in range(choose.pick([0, 0, 0, 1, 1, 2]) if "limits" in choose.features else 0):
        drawing.change(limits=(*drawing.case.limits, drawing.limit()))
    for _ in range(choose.pick([0, 0, 1, 1, 2, 3]) if "goals" in choose.features else 0):
        drawing.change(goals=(*drawing.case.goals, drawing.goal()))
    return drawing.case


def seeded(seed: int, features: Collection[str], most_agents: int = 4, most_jobs: int = 6) -> Case:
    """Return the case of a seed."""
    choose = Chooser(random.Random(seed).randint, features)
    return attrs.evolve(small_case(choose, most_agents, most_jobs), name=f"seed {seed}")


def random_case(seed: int) -> Case:
    """Return a plain case of up to 6 agents and 20 jobs."""
    return seeded(seed, PLAIN, 6, 20)


def mixed_case(seed: int, features: Collection[str] = RULES - {"heavy"}) -> Case:
    """Return a case with any mix of some features. Four in five suit brute force."""
    return seeded(seed, features, *[(4, 6), (3, 7), (2, 9), (4, 6), (6, 14)][seed % 5])
