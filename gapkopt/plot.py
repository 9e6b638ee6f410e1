"""Plots. They need Matplotlib: `pip install "gapkopt[plot]"`."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gapkopt.model.assignment import Assignment, check_assignment
from gapkopt.model.display import MANY_RESOURCES, printable, value_name
from gapkopt.model.errors import InvalidInputError, import_extra
from gapkopt.model.labels import some
from gapkopt.model.ranks import rank_counts
from gapkopt.model.result import Result
from gapkopt.model.terms import Terms
from gapkopt.model.totals import Totals, excess, totals
from gapkopt.model.value import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["choices", "loads", "progress"]

_MAX_TICKS = 25
_MAX_LABEL = 24
_MAX_BARS = 200  # More are drawn as one shape, since each bar takes a millisecond
_MAX_CELLS = 4_000_000
_MAX_LEVEL = 1e300  # Matplotlib overflows on axes that reach further
_AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
_LEGEND: dict[str, Any] = {
    "loc": "lower left",
    "bbox_to_anchor": (0, 1),
    "ncols": 4,
    "frameon": False,
}


def loads(
    solution: Assignment | Result,
    ax: "Axes | None" = None,
    *,
    resource: Hashable | None = None,
    limit: int | str | None = None,
    goal: int | str | None = None,
) -> "Axes":
    """Draw each agent's load as a bar, against its capacity and any least load.

    If the instance has such costs or `max_agents`, the overload that is paid for, the peak and
    the agents without jobs are marked too. More than six resources are drawn together, as a heat
    map of load over capacity.

    Parameters
    ----------
    solution
        An assignment, or a result that has one.
    ax
        Where to draw. The default is a new figure.
    resource
        The label of the resource to show. The default is the first, or that heat map.
    limit, goal
        The name or the position of a `Limit` or `Goal`, to draw its sums in place of the loads:
        as bars against any bounds, or with groups of both agents and jobs, as a heat map.
    """
    assignment = _assignment(solution)
    instance = assignment.instance
    if sum(given is not None for given in (resource, limit, goal)) > 1:
        raise InvalidInputError("give only one of resource, limit and goal")
    if limit is not None:
        return _sums(ax, assignment, *_chosen("limit", limit, instance._terms))
    if goal is not None:
        return _sums(ax, assignment, *_chosen("goal", goal, instance._goal_terms))
    if resource is None and len(instance.resources) > MANY_RESOURCES:
        with np.errstate(all="ignore"):
            shares = np.where(assignment.loads > 0, assignment.loads / instance.capacities, 0)
        sides = ("resource", instance.resources), ("agent", instance.agents)
        return _heat_map(_axes(ax), shares, sides, "load / capacity", 1)
    resource = instance.resources[0] if resource is None else resource
    if resource not in instance.resources:
        raise InvalidInputError(f"resource is {resource!r}: choose from {some(instance.resources)}")
    terms, ax = instance._load_terms[instance.resources.index(resource)], _axes(ax)
    load = _bars(ax, assignment, terms, ("load", "overload", "capacity", "least load"))
    if terms.peak:
        ax.axhline(load.max(), color="C2", linestyle="--", label="peak")
    may_close = instance.opening_costs is not None or instance.max_agents is not None
    if may_close and (closed := np.flatnonzero(~assignment._opened)).size:
        ax.plot(closed, 0 * closed, "x", color="grey", clip_on=False, label="closed")
    _name_axis(ax.xaxis, "agent", instance.agents)
    title = "load" if instance.resources == range(1) else f"load of {_short(resource)}"
    ax.set_ylabel(title, **_AS_TEXT)
    ax.legend(**_LEGEND)
    return ax


def choices(solution: Assignment | Result, ax: "Axes | None" = None) -> "Axes":
    """Draw how many jobs got their first choice, their second and so on.

    Parameters
    ----------
    solution
        An assignment, or a result that has one. Its values must be ranks, counted from 1.
    ax
        Where to draw. The default is a new figure.
    """
    assignment = _assignment(solution)
    if not (counts := rank_counts(assignment.instance, assignment.agent_of)):
        raise InvalidInputError("the values are not ranks: 1 for a first choice, 2 for a second")
    ax = _axes(ax)
    ax.bar_label(ax.bar(range(len(counts)), list(counts.values())))
    _name_axis(ax.xaxis, "choice", list(counts))
    ax.set_ylabel("jobs")
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return ax


def progress(result: Result, ax: "Axes | None" = None, *, priority: int = 0) -> "Axes":
    """Draw the best objective and the bound against time.

    Parameters
    ----------
    result
        What `solve` returned.
    ax
        Where to draw. The default is a new figure.
    priority
        The level to show, if there are goals. Level 0 is the objective.
    """
    if not isinstance(result, Result):
        raise InvalidInputError(f"result is a {type(result).__name__}: give a Result")
    if priority not in (known := [level.priority for level in result.levels]):
        raise InvalidInputError(f"priority is {priority!r}: choose from {some(known)}")
    ax = _axes(ax)
    states = [(p.time, x) for p in result.history for x in p.levels if x.priority == priority]
    for field, name in (("value", "value" if priority else "objective"), ("bound", "bound")):
        if points := [(time, y) for time, x in states if (y := getattr(x, field)) is not None]:
            times, levels = zip(*points, (result.runtime, points[-1][1]), strict=True)
            ax.step(times, _drawable(levels), where="post", label=name)
    ax.set_xlim(left=0)
    ax.set_xlabel("seconds")
    title = value_name(result.assignment.instance) if result.assignment else "value"
    ax.set_ylabel(f"level {priority}" if priority else title)
    ax.ticklabel_format(axis="y", useOffset=False)
    if ax.lines:
        ax.legend(**_LEGEND)
    return ax


def _assignment(solution: Assignment | Result) -> Assignment:
    assignment = solution.assignment if isinstance(solution, Result) else solution
    if assignment is None:
        raise InvalidInputError("the result has no assignment to plot")
    check_assignment(assignment)
    return assignment


def _chosen(kind: str, given: int | str, among: Sequence[Terms]) -> tuple[Terms, str]:
    """Return the terms of a limit or a goal, and its name."""
    names = [terms.title(k) for k, terms in enumerate(among)]
    for k, name in enumerate(names):
        if given in (k, name):
            return among[k], name
    cure = f"choose from {some(names)}, or their positions" if names else "the instance has none"
    raise InvalidInputError(f"{kind} is {given!r}: {cure}")


def _sums(ax: "Axes | None", assignment: Assignment, terms: Terms, name: str) -> "Axes":
    if not 0 < terms.size <= _MAX_CELLS:
        raise InvalidInputError(f"{name} has {terms.size:,} sums; a plot holds 1 to {_MAX_CELLS:,}")
    ax = _axes(ax)
    sides = [(side.noun, side.labels) for side in (terms.agent_side, terms.job_side) if side]
    if len(sides) == 2:
        found = totals(terms, assignment._plan, every=True).totals.reshape(terms.shape)
        most = terms.most.numbers[0] if terms.most.is_uniform else np.inf
        return _heat_map(ax, found, sides, name, most)
    _bars(ax, assignment, terms, ("sum", "paid for", "most", "least"))
    _name_axis(ax.xaxis, *(sides[0] if sides else ("", ["all"])))
    ax.set_ylabel(_short(name), **_AS_TEXT)
    ax.legend(**_LEGEND)
    return ax


def _bars(ax: "Axes", assignment: Assignment, terms: Terms, names: Sequence[str]) -> Array:
    """Draw sums, what is paid for outside soft bounds, and the two bounds; return the sums."""
    plan = assignment._plan
    found: Totals = totals(terms, plan, every=True)
    x, height = found.which, found.totals
    broken, base = np.zeros(len(x), bool), height.astype(float)
    for over in (True, False):
        if hard := excess(terms, plan, found, over=over, soft=False):
            broken[hard.which] = True
        if soft := excess(terms, plan, found, over=over, soft=True):
            base[soft.which] = soft.bound
    layers = (~broken, 0 * base, "C0", names[0]), (broken, 0 * base, "C3", "breaks a limit")
    for shown, low, colour, name in (*layers, (base != height, base, "C4", names[1])):
        if shown.any() and len(x) <= _MAX_BARS:
            ax.bar(x[shown], (height - low)[shown], bottom=low[shown], color=colour, label=name)
        elif shown.any():
            edges = x.repeat(2) + np.tile([-0.5, 0.5], len(x))
            ends = low.repeat(2), np.where(shown, height, low).repeat(2)
            ax.fill_between(edges, *ends, color=colour, linewidth=0, label=name)
    bounds = (terms.most.at(x), "black", names[2]), (terms.least.at(x), "C1", names[3])
    for bound, colour, name in bounds:
        is_idle = terms.arguments[0] == "min_loads" and name == names[3] and not bound.any()
        if (drawn := np.abs(bound) <= _MAX_LEVEL).any() and not is_idle:
            ax.hlines(bound[drawn], x[drawn] - 0.45, x[drawn] + 0.45, colors=colour, label=name)
    return height


def _heat_map(
    ax: "Axes", cells: Array, sides: Sequence[tuple[str, Sequence[Any]]], title: str, most: float
) -> "Axes":
    """Draw a matrix whose rows and columns are `sides`. What is above `most` is red."""
    colours = import_extra("matplotlib", "plot").colormaps["Blues"].with_extremes(over="C3")
    top = most * (1 + 1e-9) if min(cells.min(), 0) < most < _MAX_LEVEL else None
    cells = cells.astype(float).clip(-_MAX_LEVEL, _MAX_LEVEL)
    image = ax.imshow(cells, colours, aspect="auto", vmin=min(cells.min(), 0), vmax=top)
    scale = ax.figure.colorbar(image, ax=ax, extend="neither" if top is None else "max")
    scale.set_label(_short(title), **_AS_TEXT)
    for axis, (noun, labels) in zip((ax.yaxis, ax.xaxis), sides, strict=True):
        _name_axis(axis, noun, labels)
    return ax


def _name_axis(axis: Any, noun: str, labels: Sequence[Any]) -> None:
    ticks = range(0, len(labels), -(-len(labels) // _MAX_TICKS))
    names = [_short(labels[k]) for k in ticks]
    is_crowded = axis.axis_name == "x" and (max(map(len, names)) + 1) * len(names) > 55
    axis.set_ticks(ticks, names, rotation=90 * is_crowded, **_AS_TEXT)
    axis.set_label_text(_short(noun), **_AS_TEXT)


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    new: Axes = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    return new


def _drawable(numbers: Iterable[float]) -> list[float]:
    return [float(y) if abs(y) <= _MAX_LEVEL else np.nan for y in numbers]


def _short(label: Hashable) -> str:
    text = printable(label)
    return text if len(text) <= _MAX_LABEL else text[: _MAX_LABEL - 1] + "…"
