"""JSON: the versioned format that holds every feature."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from gapkopt.io import json_limits
from gapkopt.io.cost_columns import with_given
from gapkopt.io.json_values import MAX_DEPTH, can_hold, check_keys, filled, label_from, listed
from gapkopt.io.long_table import settle_sense
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import COSTS, Instance, Sense, features
from gapkopt.model.numbers import check_choice

KIND = "gapkopt-instance"
VERSION = 2
"""Version 2 adds the costs of agents and the rules between jobs; without them a file is 1."""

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
    others = (*AXES, *LIMITS[1:], extra, *COSTS, *GROUPS, "limits")
    check_keys(content, "the instance", (*own, "capacities"), others)
    content = {key: item for key, item in content.items() if item is not None}
    for key in content.keys() & {*AXES, *GROUPS}:
        content[key] = label_from(content[key])
    nulls = {"capacities": math.inf, "max_jobs": math.inf, "unassigned": never, "values": never}
    for key in content.keys() & nulls:
        content[key] = filled(content[key], nulls[key])
    limits = content.pop("limits", [])
    return json_limits.with_limits(_build(with_given(content, given), sense), limits)


def _build(content: dict[str, Any], sense: Sense) -> Instance:
    if "pairs" not in content:
        return Instance(**content, sense=sense)
    pairs, candidates = content.pop("pairs"), content.pop("candidates", None)
    check_keys(pairs, "pairs", PAIR_KEYS, ())
    return Instance.from_pairs(**pairs, **content, sense=sense).with_candidates(candidates)


def format_text(instance: Instance) -> str:
    """Return an instance as JSON."""
    content: dict[str, Any] = {"sense": instance.sense}
    for axis in AXES:
        content[axis] = list(getattr(instance, axis))
        if odd := [label for label in content[axis] if not can_hold(label)]:
            raise InvalidInputError(
                f"JSON holds labels that are text, numbers or tuples of them, and {axis} has "
                f"{odd[0]!r}: make the labels text"
            )
    for name in (*LIMITS, *COSTS):
        if (numbers := getattr(instance, name)) is not None:
            content[name] = listed(numbers) if isinstance(numbers, np.ndarray) else numbers
    for name in GROUPS:
        if (groups := getattr(instance, name)) is not None:
            content[name] = list(groups)
    if instance.limits or instance.goals:
        content["limits"] = json_limits.to_content(instance)
    content["pairs"] = {key: getattr(instance.pairs, key).tolist() for key in PAIR_KEYS}
    if instance._shortlist is not None:
        content["candidates"] = instance._shortlist.tolist()
    return dump(KIND, VERSION if features(instance) else 1, content)
