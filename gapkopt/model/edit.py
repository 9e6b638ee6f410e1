"""Work out what `Instance.replace` and `Instance.pin` change, from the instance's fields."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gapkopt.model import build
from gapkopt.model.arguments import as_capacities, as_fields, check_lower_limits, never
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.kinds import Kinds
from gapkopt.model.labels import AXES, Aligner, as_labels
from gapkopt.model.numbers import check_choice, narrowed
from gapkopt.model.pairs import Pairs
from gapkopt.model.places import places
from gapkopt.model.ranges import starts
from gapkopt.model.shapes import check_shape, count, squeezed
from gapkopt.model.size import check_size
from gapkopt.model.value import Array

Fields = dict[str, Any]

OPTIONS = build.OptionalArguments._fields
OF_PAIRS = ("values", "weights", "allowed")


def is_another_problem(old: Fields, given: Fields) -> bool:
    """Say whether arguments bring other agents, jobs or resources, and not just other names."""
    # Capacities alone can add agents only where the agents share all other numbers.
    is_shared = old["_kinds"].agent_kind[-1] == 0
    may_resize = bool(given.keys() & {"values", "weights"}) or is_shared
    for axis in AXES:
        labels = given.get(axis)
        if labels is not None:
            if len(labels) != len(old[axis]) or ("values" in given and labels != old[axis]):
                return True
            continue
        is_free = may_resize and isinstance(old[axis], range)
        if is_free and _length(axis, given) not in (None, len(old[axis])):
            return True
    return False


def all_arguments(old: Fields, given: Fields) -> Fields:
    """Return the arguments for a new instance: those given, and the old ones at their shortest."""
    kinds, kept = old["_kinds"], {name: old[name] for name in ("sense", "capacities", *OPTIONS)}
    if kinds.count < kinds.shape[0] * kinds.shape[1] and not given.keys() >= set(OF_PAIRS):
        raise InvalidInputError(
            "the instance forbids some pairs, so other agents, jobs or resources need values, "
            "weights and allowed anew; allowed=None allows every pair"
        )
    kept["unassigned"] = _in_sense(old["unassigned"], (old | given)["sense"])
    kept |= {name: _matrix(kinds, name) for name in {"values", "weights"} - given.keys()}
    for name, x in kept.items():
        if isinstance(x, np.ndarray) and x.size and (x == x.flat[0]).all():
            kept[name] = x.flat[0]
    # Default labels are kept only where nothing else tells how long their axis is.
    for axis in AXES:
        if not isinstance(old[axis], range) or _length(axis, kept | given) is None:
            kept[axis] = old[axis]
    return kept | given


def _length(axis: str, given: Fields) -> int | None:
    """Return the length of an axis as the values, weights or capacities have it, if they do."""
    numbers = {name: given.get(name) for name in ("values", "weights", "capacities")}
    size = count(axis, Aligner(), numbers, -1)
    # Weights of shape (r, 1, n) serve any number of agents.
    is_any = (axis, size) == ("agents", 1) and count(
        axis, Aligner(), numbers | {"weights": None}, -1
    ) < 0
    return None if size < 0 or is_any else size


def _matrix(kinds: Kinds, name: str) -> Array:
    """Return the values or weights where no pair is forbidden, by job if the agents agree."""
    rows = np.atleast_2d(getattr(kinds.pairs, name))
    shape = len(rows), len(kinds.pairs.start) - 1, kinds.agent_kind[-1] + 1
    by_kind = rows.reshape(shape).transpose(0, 2, 1)
    if (by_kind == by_kind[:, :1]).all():
        numbers = by_kind[:, :1, kinds.job_kind]
        return numbers[0, 0] if len(numbers) == 1 else numbers
    check_size(kinds.shape[0] * kinds.shape[1])
    return squeezed(by_kind[:, kinds.agent_kind][:, :, kinds.job_kind])


def changed_fields(old: Fields, given: Fields) -> Fields:
    """Return the fields that arguments change, for the same agents, jobs and resources."""
    aligner = Aligner.of(**{axis: old[axis] for axis in AXES})
    (m, n), r = old["_kinds"].shape, len(old["resources"])
    check_choice("sense", sense := (old | given)["sense"], ("min", "max"))
    options = {name: given[name] for name in OPTIONS if name in given}
    new = as_fields(aligner, (r, m, n), sense, options)
    if sense != old["sense"]:
        new = {"sense": sense, "unassigned": _in_sense(old["unassigned"], sense)} | new
    if "capacities" in given:
        capacities = as_capacities(aligner, given["capacities"])
        if capacities.shape not in ((), (r, m)):
            check_shape("capacities", squeezed(capacities), [old["capacities"].shape], "resources")
        new["capacities"] = squeezed(narrowed(np.broadcast_to(capacities, (r, m))))
    fields = old | new
    check_lower_limits(fields)
    if given.keys() & OF_PAIRS:
        new["_kinds"] = kinds = build.as_kinds(_draft(aligner, fields, given), fields)
        if "allowed" in given or kinds.count != old["_kinds"].count:
            new["_shortlist"] = None
    return new


def labels_given(old: Fields, given: Fields) -> Fields:
    """Return the labels among some arguments, checked."""
    found = {axis: given[axis] for axis in AXES if axis in given}
    return {k: range(len(old[k])) if x is None else as_labels(k, x) for k, x in found.items()}


def pinned_fields(old: Fields, mapping: Mapping[Any, Any]) -> Fields:
    """Return the fields that change if some jobs must go to these agents, or be left out."""
    job, agent = places("mapping", mapping, old["agents"], old["jobs"])
    kinds, left = old["_kinds"], old["unassigned"]
    is_optional = np.zeros(len(job), bool) if left is None else np.isfinite(left[job])
    if (bad := np.where(agent < 0, ~is_optional, kinds.find(agent, job) < 0)).any():
        i, label = agent[bad.argmax()], old["jobs"][job[bad.argmax()]]
        fault = "must be placed" if i < 0 else f"is not allowed at agent {old['agents'][i]!r}"
        raise InvalidInputError(f"job {label!r} {fault}, so it cannot be pinned like that")
    placed = agent >= 0
    kinds = kinds.split(np.append(agent[placed], agent[placed] + 1), np.append(job, job + 1))
    pairs, only = kinds.pairs, np.full(len(kinds.pairs.start) - 1, -2)
    only[kinds.job_kind[job]] = np.where(placed, kinds.agent_kind[agent], -1)
    keep = (only[pairs.job] == -2) | (only[pairs.job] == pairs.agent)
    columns = (
        pairs.agent[keep],
        pairs.job[keep],
        pairs.values[keep],
        pairs.weights.compress(keep, 1),
    )
    new = {
        "_kinds": kinds._with(pairs=Pairs(starts(keep)[pairs.start], *columns)),
        "_shortlist": None,
    }
    if is_optional[placed].any():
        left = left.astype(np.float64)
        left[job[placed]] = never(old["sense"])
        new["unassigned"] = left if np.isfinite(left).any() else None
    return new


def _in_sense(unassigned: Array | None, sense: str) -> Array | None:
    if unassigned is None or unassigned.dtype.kind == "i":
        return unassigned
    return np.where(np.isinf(unassigned), never(sense), unassigned)


def _draft(aligner: Aligner, fields: Fields, given: Fields) -> build.SortedPairs:
    """List the pairs with the numbers that are given, and otherwise with the old ones."""
    kinds: Kinds = fields["_kinds"]
    capacities = np.atleast_2d(fields["capacities"])
    if given.keys() >= set(OF_PAIRS):
        numbers = given["values"], given["weights"], capacities, given["allowed"]
        return build.draft_matrices(
            aligner, *numbers, build.OptionalArguments(None, None, None, None)
        )
    (m, n), r, arrays = kinds.shape, len(capacities), {}
    if "values" in given:
        arrays["values"] = build.as_values(aligner, given["values"], given.get("allowed"))
    if "weights" in given:
        arrays["weights"] = aligner.numbers("weights", given["weights"], *AXES)
    build.check_numbers((r, m, n), **arrays)
    by_agent = "allowed" in given or not all(map(build.is_by_job, arrays.values()))
    kinds = kinds.split(np.arange(m * by_agent), np.arange(n))
    pairs = kinds.pairs
    agent, job, values, weights = pairs.agent, pairs.job, pairs.values, pairs.weights
    if "allowed" in given:
        keep = _still_allowed(aligner, fields, given["allowed"], pairs)
        agent, job, values, weights = (
            agent[keep],
            job[keep],
            values[keep],
            weights.compress(keep, 1),
        )
    if "values" in arrays:
        values = np.broadcast_to(arrays["values"], (m, n))[agent, job]
    if "weights" in arrays:
        rows = np.broadcast_to(arrays["weights"], (r, m, n))
        weights = np.array([row[agent, job] for row in rows])
    return build.SortedPairs(agent, job, values, weights, capacities, n, None, kinds.agent_counts)


def _still_allowed(aligner: Aligner, fields: Fields, allowed: Any, pairs: Pairs) -> Array:
    shape = fields["_kinds"].shape
    check_size(shape[0] * shape[1])
    marks = (
        np.ones(shape, bool)
        if allowed is None
        else aligner.numbers("allowed", allowed, "agents", "jobs")
    )
    mask = build.as_mask("allowed", marks, [shape])
    keep = mask[pairs.agent, pairs.job]
    mask[pairs.agent, pairs.job] = False
    if mask.any():
        i, j = np.argwhere(mask)[0]
        raise InvalidInputError(
            f"allowed opens job {fields['jobs'][j]!r} at agent {fields['agents'][i]!r}, whose "
            "numbers the instance does not keep: give values and weights too"
        )
    return np.asarray(keep)
