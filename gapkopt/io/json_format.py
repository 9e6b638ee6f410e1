"""JSON: the versioned format that holds every feature."""

import json
import math
import re
from collections.abc import Hashable
from typing import Any

import numpy as np

from gapkopt.io.long_table import settle_sense
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance, Sense
from gapkopt.model.numbers import check_choice
from gapkopt.model.value import Array

VERSION = 1
MAX_DEPTH = 20

AXES = ("agents", "jobs", "resources")
LIMITS = ("capacities", "unassigned", "min_loads", "min_jobs", "max_jobs")
PAIR_KEYS = ("agent", "job", "values", "weights")


def load(text: str, kind: str) -> dict[str, Any]:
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
    if (version := content.pop("version", VERSION)) != VERSION:
        cure = "upgrade gapkopt" if isinstance(version, int) else "give a whole number"
        raise InvalidInputError(
            f"its version is {version!r:.40}, and this release reads {VERSION}: {cure}"
        )
    return content


def dump(kind: str, content: dict[str, Any]) -> str:
    """Return an object as strict JSON, a key to a line."""
    items = ({"format": kind, "version": VERSION} | content).items()
    lines = (f'  "{key}": {json.dumps(item, allow_nan=False)}' for key, item in items)
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _without_repeats(items: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, item in items:
        if key in content:
            raise ValueError(f"it repeats the key {key!r:.40}")
        content[key] = item
    return content


def label_from(item: Any) -> Any:
    """Return a label as it was before JSON made its tuples lists."""
    return tuple(map(label_from, item)) if isinstance(item, list) else item


def can_hold(label: Hashable, depth: int = 4) -> bool:
    """Say whether a label comes back from JSON as it was."""
    if isinstance(label, tuple):
        return depth < MAX_DEPTH and all(x is None or can_hold(x, depth + 1) for x in label)
    return isinstance(label, str | int) or (isinstance(label, float) and math.isfinite(label))


def _filled(item: Any, infinity: float) -> Any:
    """Replace null, which stands for an infinity."""
    if isinstance(item, list) and any(x is None or isinstance(x, list) for x in item):
        return [_filled(x, infinity) for x in item]
    return infinity if item is None else item


def _listed(array: Array) -> Any:
    return np.where(np.isinf(array), None, array.astype(object)).tolist()  # type: ignore[call-overload]


def _check_keys(content: Any, name: str, needed: tuple[str, ...], others: tuple[str, ...]) -> None:
    if not isinstance(content, dict):
        raise InvalidInputError(f"{name} must be an object with the keys {list(needed)}")
    if unknown := [key for key in content if key not in needed + others]:
        raise InvalidInputError(
            f"{name} has the unknown key {unknown[0]!r:.40}; it may have {list(needed + others)}"
        )
    if missing := [key for key in needed if content.get(key) is None]:
        raise InvalidInputError(f"{name} lacks the key {missing[0]!r}")


def parse_text(text: str, sense: Sense | None) -> Instance:
    """Return the instance in a text, which lists its pairs or has matrices."""
    content = load(text, "gapkopt-instance")
    if (stated := content.pop("sense", None)) is not None:
        check_choice("sense", stated, ("min", "max"))
    sense = settle_sense(sense, stated)
    never = math.inf if sense == "min" else -math.inf
    own = ("pairs", "jobs") if "pairs" in content else ("values", "weights")
    extra = "candidates" if "pairs" in content else "allowed"
    _check_keys(content, "the instance", (*own, "capacities"), (*AXES, *LIMITS[1:], extra))
    content = {key: item for key, item in content.items() if item is not None}
    for key in content.keys() & AXES:
        content[key] = label_from(content[key])
    nulls = {"capacities": math.inf, "max_jobs": math.inf, "unassigned": never, "values": never}
    for key in content.keys() & nulls:
        content[key] = _filled(content[key], nulls[key])
    if "pairs" not in content:
        return Instance(**content, sense=sense)
    pairs, candidates = content.pop("pairs"), content.pop("candidates", None)
    _check_keys(pairs, "pairs", PAIR_KEYS, ())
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
    for name in LIMITS:
        if (limit := getattr(instance, name)) is not None:
            content[name] = _listed(limit)
    content["pairs"] = {key: getattr(instance.pairs, key).tolist() for key in PAIR_KEYS}
    if instance._shortlist is not None:
        content["candidates"] = instance._shortlist.tolist()
    return dump("gapkopt-instance", content)
