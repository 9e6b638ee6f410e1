"""Give the engine a packing whose items come in many copies as a few bundles of each.

Bundles of 1, 1, 2, 2, 4, 4 and so on can share the copies among a few bins in nearly any way.
"""

import numpy as np

from gapkopt.form.exclusions import new_exclusions
from gapkopt.form.form import Extras, Form, Gates, needed
from gapkopt.form.packing import OUT, Lowered, Packing
from gapkopt.form.problem import new_problem
from gapkopt.form.shrink import Scale
from gapkopt.form.sums import NO_SUMS
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Budget, Shared
from gapkopt.methods.packing.streams import READY, News, Stream
from gapkopt.native.jit import Flags, Ints
from gapkopt.solver.engine import run_engine

LARGEST_SHARE = 0.2
"""No bundle takes more of a usual bin."""

SAVING, MOST_PAIRS = 4, 300_000
"""The bundles must be so many times fewer than the items, and have no more pairs than this."""

FIRST_WORK, MOST_WORK = 50_000_000, 3_000_000_000
"""Each run of the engine has twice the work of the last."""


def bundle_sizes(packing: Packing) -> tuple[Ints, Ints] | None:
    """Return each bundle's kind of item, rising, and its size; or None if bundles do not pay."""
    if len(packing.exclusions.member) or SAVING * len(packing.demand) > len(packing.kind):
        return None
    usual = packing.supply @ packing.room / packing.bin_start[-1]
    fitting = ((usual + 1e-100) / (packing.weight.mean(axis=0) + 1e-100)).min(axis=1)
    largest = np.clip(LARGEST_SHARE * fitting, 1, packing.demand).astype(np.int64)
    left, steps = packing.demand.astype(np.int64), []
    for step in range(2 * int(largest.max()).bit_length()):
        steps.append(np.minimum(np.minimum(1 << step // 2, largest), left))
        left -= steps[-1]
    sizes = np.column_stack((*steps, left % largest, largest)).ravel()
    counts = np.column_stack((np.ones((len(left), len(steps) + 1), np.int64), left // largest))
    counts = counts.ravel() * (sizes > 0)
    if counts.sum() > min(len(packing.kind) / SAVING, MOST_PAIRS / packing.bin_start[-1]):
        return None
    return np.arange(len(left)).repeat(len(steps) + 2).repeat(counts), sizes.repeat(counts)


def _form(lowered: Lowered, kind: Ints, size: Ints) -> Form:
    """Return the form of the bundles. A last agent holds those left out."""
    packing, bins = lowered.packing, len(lowered.agents)
    agents = bins + bool((packing.left_out < np.inf).any())
    family = np.append(packing.family[packing.bin_kind], len(packing.cost))[:agents]
    cost = np.vstack((packing.cost, packing.left_out))[family][:, kind].T * size[:, None]
    weight = np.pad(packing.weight, ((0, 1), (0, 0), (0, 0)))[family][:, kind].T * size[:, None]
    upper = np.pad(packing.room[packing.bin_kind], ((0, agents - bins), (0, 0))).T
    job, agent = np.nonzero((cost < np.inf) & (weight <= upper[:, None]).all(axis=0))
    numbers = cost[job, agent], weight[:, job, agent], 0 * upper, upper, lowered.whole
    opening = np.pad(packing.opening[packing.bin_kind], (0, agents - bins))
    gates = Gates(opening, np.arange(agents) < bins * (packing.most < bins), packing.most % bins)
    extras = needed(Extras(NO_SUMS, gates, new_exclusions(len(kind), bins, kind[:0], kind[:0])))
    scale = Scale(1, lowered.step > 0, float(lowered.step > 0))
    return Form(new_problem(len(kind), agent, job, *numbers), extras, scale, bins)


def bundles(lowered: Lowered, seed: int, stop: Flags) -> Stream:
    """Run the engine on the bundles, again and again. Its bounds hold only for them."""
    yield READY
    packing, work = lowered.packing, FIRST_WORK
    if (found := bundle_sizes(packing)) is None or not packing.most:
        return
    (kind, size), items = found, np.argsort(packing.kind, kind="stable")
    incumbent, start = Incumbent(_form(lowered, kind, size)), np.full(len(kind), -1)
    while not incumbent.closed:
        budget, bin_of = Budget(limit=work, seed=seed + work), None
        run_engine(Shared(incumbent, budget, start, incumbent.best is not None), stop=stop)
        if incumbent.best:
            start, bin_of = incumbent.best.pair_of, np.empty_like(items)
            bin_of[items] = incumbent.form.problem.agent[start].repeat(size)
            bin_of[bin_of == len(lowered.agents)] = OUT
        yield News(budget.work + FIRST_WORK / 10, bin_of)
        work = min(2 * work, MOST_WORK)
