"""JSON: the versioned format that holds every feature."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from gapkopt.io import json_limits
from gapkopt.io.cost_columns import with_given
from gapkopt.io.json_values import (
    MAX_DEPTH,
    as_counts,
    check_keys,
    check_labels,
    filled,
    label_from,
    listed,
)
from gapkopt.io.long_table import settle_sense
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import COSTS, Instance, Sense, features
from gapkopt.model.kinds import Kinds
from gapkopt.model.numbers import check_choice
from gapkopt.model.ranges import owners, starts

KIND = "gapkopt-instance"
VERSION = 3
"""A file has the lowest version that holds it.

Version 2 adds the costs of agents and the rules between jobs; version 3 sums over groups, goals,
and pairs between kinds.
"""

FEW_PAIRS = 10_000
"""So many pairs more than are stored are still written one by one, for earlier releases to read."""

AXES = ("agents", "jobs", "resources")
LIMITS = ("capacities", "unassigned", "min_loads", "min_jobs", "max_jobs")
GROUPS = ("together", "apart")
PAIR_KEYS = ("agent", "job", "values", "weights")


def load(text: str, kind: str, newest: int) -> dict[str, Any]:
    """Return the object in a text, without its checked `format` and `version`."""
    bare = re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text, flags=re.S).encode(errors="replace")
    brackets = np.frombuffer(bare.translate(None, bytes(set(range(256)) - set(b"[]{}"))), np.uint8)
    if np.where(np.isin(brackets, list(b"[{")), 1, -1).cumsum().max(initial=0) > MAX_DEPTH:
        raise InvalidInputError(f"it nests more than {MAX_DEPTH} deep")
    try:
        content = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InvalidInputError(f"line {error.lineno}: broken JSON ({error.msg})") from None
    except ValueError as error:
        raise InvalidInputError(str(error)) from None
    if not isinstance(content, dict):
        raise InvalidInputError("it must hold a JSON object")
    if (stated := content.pop("format", kind)) != kind:
        raise InvalidInputError(f"its format is {stated!r:.40}, not {kind!r}")
    if (version := content.pop("version", newest)) not in range(1, newest + 1):
        cure = "upgrade gapkopt" if isinstance(version, int) else "give a whole number"
        raise InvalidInputError(
            f"its version is {version!r:.40}, and this release reads up to {newest}: {cure}"
        )
    return content


def dump(kind: str, version: int, content: dict[str, Any]) -> str:
    """Return an object as strict JSON, a key to a line."""
    items = ({"format": kind, "version": version} | content).items()
    lines = (f'  "{key}": {json.dumps(item, allow_nan=False)}' for key, item in items)
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _without_repeats(items: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, item in items:
        if key in content:
            raise ValueError(f"it repeats the key {key!r:.40}")
        content[key] = item
    return content


def parse_text(text: str, sense: Sense | None, given: Mapping[str, Any]) -> Instance:
    """Return the instance in a text, which lists its pairs or has matrices."""
    content = load(text, KIND, VERSION)
    if (stated := content.pop("sense", None)) is not None:
        check_choice("sense", stated, ("min", "max"))
    sense = settle_sense(sense, stated)
    never = math.inf if sense == "min" else -math.inf
    own = ("pairs", "jobs") if "pairs" in content else ("values", "weights")
    extra = "candidates" if "pairs" in content else "allowed"
    others = (*AXES, *LIMITS[1:], extra, *COSTS, *GROUPS, *json_limits.KINDS)
    check_keys(content, "the instance", (*own, "capacities"), others)
    content = {key: item for key, item in content.items() if item is not None}
    for key in content.keys() & {*AXES, *GROUPS}:
        content[key] = label_from(content[key])
    nulls = {"capacities": math.inf, "max_jobs": math.inf, "unassigned": never, "values": never}
    for key in content.keys() & nulls:
        content[key] = filled(content[key], nulls[key])
    sums = {key: content.pop(key) for key in json_limits.KINDS if key in content}
    return json_limits.from_content(_build(with_given(content, given), sense), sums)


def _build(content: dict[str, Any], sense: Sense) -> Instance:
    if "pairs" not in content:
        return Instance(**content, sense=sense)
    pairs, candidates = content.pop("pairs"), content.pop("candidates", None)
    check_keys(pairs, "pairs", PAIR_KEYS, json_limits.COUNTS)
    if not pairs.keys() & json_limits.COUNTS:
        return Instance.from_pairs(**pairs, **content, sense=sense).with_candidates(candidates)
    bare = Instance(0, 0, **content, sense=sense)
    return bare._with(_kinds=_kinds(pairs, bare)).with_candidates(candidates)


def _kinds(pairs: dict[str, Any], bare: Instance) -> Kinds:
    """Return pairs between kinds, for an instance that has everything else."""
    sides = zip(json_limits.COUNTS, bare.shape, strict=True)
    rows, columns = (as_counts(key, pairs.pop(key, [1] * size), 1, size) for key, size in sides)
    capacities = np.zeros((len(bare.resources), len(rows)))
    jobs = range(len(columns))
    small = Instance.from_pairs(**pairs, capacities=capacities, jobs=jobs, sense=bare.sense)
    kinds = small._kinds.repeated(owners(starts(rows)), owners(starts(columns)))
    kinds.check_sums()
    return kinds


def format_text(instance: Instance) -> str:
    """Return an instance as JSON."""
    content: dict[str, Any] = {"sense": instance.sense}
    for axis in AXES:
        content[axis] = list(getattr(instance, axis))
        check_labels(axis, getattr(instance, axis))
    for name in (*LIMITS, *COSTS):
        if (numbers := getattr(instance, name)) is not None:
            content[name] = listed(numbers) if isinstance(numbers, np.ndarray) else numbers
    for name in GROUPS:
        if (groups := getattr(instance, name)) is not None:
            content[name] = list(groups)
    content |= json_limits.to_content(instance) | _pairs(instance)
    if instance._shortlist is not None:
        content["candidates"] = instance._shortlist.tolist()
    has_kinds = any(key in content.get("pairs", ()) for key in json_limits.COUNTS)
    version = (
        3 if has_kinds or json_limits.needs_version_3(content) else 1 + bool(features(instance))
    )
    return dump(KIND, version, content)


def _pairs(instance: Instance) -> dict[str, Any]:
    """Return the keys that hold the values and weights, each number once if they are many."""
    kinds, (m, n) = instance._kinds, instance.shape
    if kinds.count <= len(kinds.pairs) + FEW_PAIRS or instance._shortlist is not None:
        kinds = Kinds(instance.pairs, instance.shape)
    pairs = kinds.pairs
    if kinds.job_counts is None and m > 1 and kinds.count == m * n == m * len(pairs) > 0:
        return {"values": pairs.values.tolist(), "weights": pairs.weights[:, None].tolist()}
    counts = {key: x for key in json_limits.COUNTS if (x := getattr(kinds, key)) is not None}
    columns = counts | {key: getattr(pairs, key) for key in PAIR_KEYS}
    return {"pairs": {key: column.tolist() for key, column in columns.items()}}
