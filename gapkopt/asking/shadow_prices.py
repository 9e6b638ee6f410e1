"""`shadow_prices`: solve the linear relaxation, and give its duals by label."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from gapkopt.asking.relaxation import Relaxation
from gapkopt.asking.sifting import Optimum, Sifting
from gapkopt.form.problem import pairs_at
from gapkopt.highs.lending import lent_session
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance, check_instance
from gapkopt.model.result import Status
from gapkopt.model.terms import Terms
from gapkopt.model.value import Array
from gapkopt.prices.lbfgs import find_prices
from gapkopt.rules.translation import translate
from gapkopt.solver.api import solve

FEW_PAIRS = 3000
"""HiGHS gets so few pairs all at once."""

SPARE_A_JOB, SPARE_A_CAPACITY = 0.2, 20
"""Of more, it first gets each job's best, and so many others."""


@attrs.frozen
class ShadowPrices:
    """The prices of the linear relaxation. Each is what one more unit would gain.

    A gain is a fall in cost or a rise in profit, so a price is negative where more does harm.

    Attributes
    ----------
    capacities
        By agent; with several resources, by resource and then by agent.
    jobs
        By job: the gain from one more such job, which is negative if that costs something.
    limits
        For each `Limit`, in order: the gain from raising its bounds. It is one number, or a
        mapping with the keys of the bounds, which may omit groups that no pair adds to.
    bound
        The optimum of the relaxation. No plan has a better objective.
    min_loads, min_jobs, max_jobs
        The first as `capacities`, the others by agent.
    """

    capacities: Mapping[Any, Any]
    jobs: Mapping[Any, float] = attrs.field(repr=False)
    limits: tuple[Any, ...]
    bound: float
    min_loads: Mapping[Any, Any] = attrs.field(repr=False)
    min_jobs: Mapping[Any, float] = attrs.field(repr=False)
    max_jobs: Mapping[Any, float] = attrs.field(repr=False)


def shadow_prices(instance: Instance) -> ShadowPrices:
    """Price the capacities, jobs and limits, as if jobs could be split between agents.

    The prices are of the objective, which is level 0; goals of other priorities do not count.
    Where loosening a limit gains less than tightening it loses, its price is the gain.

    With `opening_costs` or `max_agents`, an agent may be partly open, for that part of its cost and
    of its capacity. One that stays shut has prices of 0.

    Raises
    ------
    InvalidInputError
        If not even split jobs fit. The message says why.

    Examples
    --------
    >>> instance = Instance([[1, 1], [7, 3]], 2, [3, 4], sense="min", agents=["a", "b"])
    >>> shadow_prices(instance)
    ShadowPrices(capacities={'a': 1.0, 'b': 0.0}, limits=(), bound=3.0)
    """
    check_instance(instance)
    relaxation = Relaxation(instance)
    if (optimum := _solved(relaxation)) is None:
        result = solve(instance, effort=0.1)
        reason = f" {result.reason}" * (result.status == Status.INFEASIBLE)
        raise InvalidInputError(
            f"instance has no prices, since not even split jobs fit.{reason} Prices on what is "
            "short come with overload_costs, unassigned or a cost on its limits."
        )
    return _by_label(relaxation, optimum)


def _solved(relaxation: Relaxation) -> Optimum | None:
    program, job = relaxation.program, relaxation.statement.job
    if not np.diff(relaxation.statement.start).all():
        return None
    loosened = np.concatenate([job[:0], *(side.rows for side in relaxation.sides)])
    instance = relaxation.draft.instance
    spare = int(SPARE_A_JOB * len(instance.jobs) + SPARE_A_CAPACITY * instance.capacities.size)
    doubt, count = (_doubts(relaxation), spare) if len(job) > FEW_PAIRS else (0 * job, len(job))
    with lent_session() as session:
        return Sifting(session, program, job, doubt, count).solve(loosened)


def _doubts(relaxation: Relaxation) -> Array:
    """Return each pair's reduced cost in the smoothed dual, with noise that breaks ties."""
    job, form = relaxation.statement.job, translate(relaxation.draft.instance).form
    noise = np.random.default_rng(0).random(len(job))
    if not np.diff(form.problem.job_start).all():
        return noise
    prices = find_prices(form, np.zeros(1, bool))
    reduced = np.append(prices.reduced, np.inf)[
        pairs_at(form.problem, job, relaxation.statement.agent)
    ]
    return np.asarray(reduced + 1e-2 * prices.temperature * noise)


def _by_label(relaxation: Relaxation, optimum: Optimum) -> ShadowPrices:
    instance, job_of = relaxation.draft.instance, relaxation.job_of
    opened, r = np.append(optimum.values, 1), len(instance.resources)

    def gains(name: str, keys: Array, *signs: int) -> list[float]:
        total = np.zeros(len(keys))
        for side in relaxation.sides:
            if side.name == name and side.sign in signs:
                price = -side.sign * optimum.duals[side.rows] / side.unit
                total[np.searchsorted(keys, side.sums)] += price * opened[side.switch]
        return list(total.tolist())

    def by_agent(name: str, sign: int) -> dict[Any, float]:
        return dict(
            zip(instance.agents, gains(name, np.arange(instance.shape[0]), sign), strict=True)
        )

    def by_resource(sign: int) -> dict[Any, Any]:
        each = {label: by_agent(f"load_{k}", sign) for k, label in enumerate(instance.resources)}
        return each if r > 1 else each.popitem()[1]

    def by_group(name: str, terms: Terms) -> Any:
        keys = listed.get(name, np.zeros(0, np.int64))
        if terms.agent_side is None and terms.job_side is None:
            return sum(gains(name, keys, 1, -1), 0.0)
        groups = (x[0] if len(x) == 1 else tuple(x) for x in map(terms.labels_of, keys.tolist()))
        return dict(zip(groups, gains(name, keys, 1, -1), strict=True))

    listed = {family.name: family.keys for family in relaxation.draft.families}
    jobs = 0 - optimum.duals[job_of] / np.bincount(job_of)[job_of]
    return ShadowPrices(
        capacities=by_resource(1),
        jobs=dict(zip(instance.jobs, jobs.tolist(), strict=True)),
        limits=tuple(by_group(f"limit_{k}", terms) for k, terms in enumerate(instance._terms)),
        bound=relaxation.draft.sign * optimum.bound + 0.0,
        min_loads=by_resource(-1),
        min_jobs=by_agent("count", -1),
        max_jobs=by_agent("count", 1),
    )
