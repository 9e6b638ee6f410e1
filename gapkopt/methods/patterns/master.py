"""Column generation at a node: solve the master program, price, and again.

Its duals jump about, and two things calm them. Penalties keep them in a box around the centre,
which moves and grows as long as it holds them back (Marsten's boxstep). And patterns are priced at
a point between them and the centre (Wentges's smoothing).
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from gapkopt.methods.patterns import simplex
from gapkopt.methods.patterns.basis import new_basis
from gapkopt.methods.patterns.draft import offer
from gapkopt.methods.patterns.duals import Duals
from gapkopt.methods.patterns.kinds import LOWER, Grouping
from gapkopt.methods.patterns.nodes import Node
from gapkopt.methods.patterns.pool import HELPER, keep_columns, new_pool, screen
from gapkopt.model.ranges import starts
from gapkopt.native.jit import Flags, Floats, Ints

SMOOTHING = 0.7
"""The centre's share in the point at which patterns are priced."""

REACH, NODE_REACH = 0.1, 1
"""The first half-width of the box, as a share of the mean dual: at the root, and further down."""

MOVE, FARTHEST = 2, 1e9
"""The box moves when no more than this multiple of what it has gained is left in it. It grows no
wider than so many times the costs."""

NODE_EFFORT, ROOT_EFFORT = 4, 64
"""Searches that are cut off with nothing found get up to so many times the steps."""

CLIMBING_FAMILIES = 4
"""Subgradients pay with more families than this. Agents of one family all want the same jobs."""

COLUMNS = 3
"""The pool keeps so many patterns for each row, and may grow to twice that: each costs time in
every pivot, and one that is missed is soon found again."""

MOST_SEEDS = 2000
"""Of a solution, the pool takes the patterns of about so many agents at most."""

CLOSE = 0.02
"""A node is solved once its bound is within this share of the gap, or of a step of the costs."""

SLICE = 30_000_000
CALL_WORK = 100_000
"""The most work between two pauses, and the work of the Python around the simplex method."""

MOST_ROUNDS, MOST_SLICES = 2000, 100
"""Guards against stalling: the rounds at a node, and the slices of one solve."""

WHOLE = 1e-4
"""A value this near to a whole number counts as one."""


class Master:
    """The master program. Its generators yield the work that they have done."""

    def __init__(self, grouping: Grouping, seed: int, stop: Flags) -> None:
        self.grouping, self.kinds, self.seed = grouping, grouping.kinds, seed
        self.jobs, self.rows = len(self.kinds.left_out), len(grouping.demand)
        self.kept = COLUMNS * self.rows + 200
        agents = min(int(grouping.demand[self.jobs : -1].sum()), MOST_SEEDS)
        self.pool = new_pool(self.kinds, 2 * self.kept + 4 * agents)
        self.fixed = int(self.pool.size[0])
        self.basis = new_basis(grouping.demand, len(self.pool.cost), seed)
        self.duals = Duals(grouping, self.pool, stop)
        self.floor = -math.inf if self.kinds.limits[:, LOWER].any() else 0.0
        """No job's dual need be lower: without least loads, a pattern can drop any job."""
        self.unit = 1.0  # the size of a dual

    def start(self, guesses: list[Floats], *, climb: bool = True) -> Iterator[int]:
        """Find a first centre, from some prices for the kinds of job."""
        duals = self.duals
        for guess in guesses:
            yield duals.price_freely(np.append(guess, 0.0), duals.welcome)
        self._measure()
        if climb and len(self.kinds.cost) > CLIMBING_FAMILIES:
            yield from duals.climb(REACH * self.unit)
            self._measure()

    def _measure(self) -> None:
        costs = np.concatenate((self.kinds.cost.ravel(), self.kinds.left_out))
        usual = np.abs(self.duals.centre[: self.jobs]).mean() or costs[costs < np.inf].mean() / 10
        self.unit = float(usual or 1.0)

    def seed_with(self, agent_of: Ints) -> int:
        """Add the patterns of a solution, and return the work."""
        grouping, kinds, draft = self.grouping, self.kinds, self.duals.tools.draft
        self._tidy()
        families = (np.searchsorted(kinds.family_start, grouping.agent_kind, "right") - 1).tolist()
        order = np.lexsort((grouping.job_kind, agent_of))
        start = starts(np.bincount(agent_of, minlength=len(families)))
        agents = np.flatnonzero((grouping.agent_kind >= 0) & (np.diff(start)[: len(families)] > 0))
        agents = agents[:: len(agents) // MOST_SEEDS + 1].tolist()
        for agent in agents:
            kind = int(grouping.agent_kind[agent])
            jobs = grouping.job_kind[order[start[agent] : start[agent + 1]]]
            draft.jobs[: len(jobs)] = jobs
            offer(self.pool, kinds, draft, families[agent], kind, len(jobs), self.duals.welcome)
        return 15_000 * len(agents) + 100 * len(order)

    def rounded(self, bound: float) -> float:
        """Return the least cost that a solution can have at or above a bound."""
        step = self.grouping.step
        return step * math.ceil(bound / step) if step and abs(bound) < 2**52 else bound

    def used(self) -> tuple[Ints, Floats]:
        """Return the patterns and left-out jobs of the master's solution, and their values."""
        basic, value = self.basis.basic, self.basis.value
        used = (value > WHOLE) & (self.pool.kind[basic] != HELPER) & self.pool.alive[basic]
        return basic[used], value[used]

    def bound(self, node: Node, cutoff: float) -> Generator[int, None, float]:
        """Generate columns until the node's bound passes the cutoff or stops rising; return it."""
        duals = self.duals
        screen(self.pool, node.demand, self.jobs, node.bans)
        if node.depth:
            duals.visit(node, self.basis.dual.copy())
        yield from self._generate(node, cutoff)
        # Where searches were cut off, one more thorough round may prove what they suggest.
        is_unproven = self.rounded(duals.bound) < self.rounded(duals.estimate)
        if is_unproven and (self.rounded(duals.estimate) > cutoff or not node.depth):
            effort = 2 * NODE_EFFORT if node.depth else math.inf
            yield duals.price(duals.centre.copy(), self.basis.dual, effort, sides=False)
        if not node.depth:
            self._measure()
        return max(node.bound, duals.bound)

    def _generate(self, node: Node, cutoff: float) -> Iterator[int]:
        """Solve and price in turn. A round that finds nothing loosens what held it back."""
        duals, pool, state = self.duals, self.pool, simplex.INFEASIBLE
        smoothing, effort = (0.0 if node.depth else SMOOTHING), 1
        reach, boxed = (NODE_REACH if node.depth else REACH) * self.unit, duals.estimate
        self._box(reach)
        for _ in range(MOST_ROUNDS):
            if reach > FARTHEST * max(cutoff, self.unit) or not (
                yield from self._solve(node, state)
            ):
                return
            self._tidy()
            state, dual, size = simplex.FEASIBLE, self.basis.dual, pool.size[0]
            value, is_held = node.cost + float(dual @ node.demand), self._is_held_back()
            free_value = math.inf if is_held else value
            if value < duals.estimate - 1e-6 * abs(value):
                duals.estimate = boxed = duals.bound  # A search had missed the best pattern.
            if self._is_solved(node, free_value, cutoff):
                return
            judge = dual.copy()
            judge[self.jobs : -1] -= 4 * simplex.GAIN * np.abs(dual).max()
            yield duals.price(smoothing * duals.centre + (1 - smoothing) * dual, judge, effort)
            if self._is_solved(node, free_value, cutoff):
                return
            is_new, boxed = pool.size[0] > size, duals.estimate if boxed == -math.inf else boxed
            is_blind = not (is_new or duals.complete) and (free_value > cutoff or not node.depth)
            has_moved = value - duals.estimate <= MOVE * (duals.estimate - boxed)
            if is_blind and effort < (NODE_EFFORT if node.depth else ROOT_EFFORT):
                effort *= 4
            elif is_held and (has_moved or not (is_new or smoothing)):
                reach, boxed = reach * (2 if is_new else 4), duals.estimate
                self._box(reach)
            elif is_new or smoothing:
                smoothing = SMOOTHING if is_new else max(smoothing - SMOOTHING / 2, 0.0)
            else:
                return

    def _is_solved(self, node: Node, value: float, cutoff: float) -> bool:
        """Say whether more columns would neither prune the node nor change its solution much."""
        bound, step = max(node.bound, self.duals.estimate), self.grouping.step
        if self.rounded(bound if node.depth else self.duals.bound) > cutoff:
            return True
        gap = min(cutoff - bound, 1e-3 * abs(bound))
        return value <= cutoff + 1e-6 * step and value - bound <= CLOSE * max(gap, step)

    def _box(self, reach: float) -> None:
        """Set the penalties so that the duals stay within reach of the centre."""
        cost, jobs, rows, centre = self.pool.cost, self.jobs, self.rows, self.duals.centre
        of_jobs = np.minimum(centre[:jobs], self.duals.left_out)
        cost[:jobs] = np.maximum(of_jobs, self.floor) + reach
        cost[jobs : rows - 1] = np.maximum(centre[jobs:-1], 0) + 10 * reach
        cost[rows : rows + jobs] = -np.maximum(of_jobs - reach, self.floor)

    def _is_held_back(self) -> bool:
        """Say whether the solution needs a penalty: its duals are at a wall of the box."""
        used = self.basis.basic[self.basis.value > WHOLE]
        used = used[(used < self.rows + self.jobs) & (used != self.rows - 1)]
        return bool(len(used) if self.floor else self.pool.cost[used].any())

    def _solve(self, node: Node, state: int) -> Generator[int, None, bool]:
        """Solve the master over the pool, and say whether that went well."""
        for _ in range(MOST_SLICES):
            stop = self.duals.stop
            state, work = simplex.solve(self.basis, self.pool, node.demand, state, SLICE, stop)
            yield work + CALL_WORK
            if state == simplex.LOST or not np.isfinite(self.basis.dual).all():
                self.seed += 1
                self.basis = new_basis(node.demand, len(self.pool.cost), self.seed)
                state = simplex.INFEASIBLE
            elif state == simplex.SOLVED:
                return True
        return False

    def _tidy(self) -> None:
        """If the pool is full, drop the patterns with the highest reduced costs."""
        pool, basis, size = self.pool, self.basis, self.pool.size[0]
        if size < self.fixed + 2 * self.kept and pool.start[size] < 0.8 * len(pool.row):
            return
        score = np.where(pool.alive[:size], basis.reduced[:size], np.inf)
        score[: self.fixed] = score[basis.basic] = -np.inf
        count = self.fixed + max((size - self.fixed) // 2, len(basis.basic))
        kept = np.sort(np.argsort(score, kind="stable")[:count])
        basis.basic[:] = np.searchsorted(kept, basis.basic)
        basis.reduced[: len(kept)] = basis.reduced[kept]
        keep_columns(pool, kept)
