"""The names of columns: synonyms, the user's own names, and units in brackets."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from gapkopt.io.signs import plain

SYNONYMS = {
    "agent": ("agents", "worker", "machine"),
    "job": ("jobs", "task"),
    "cost": ("costs",),
    "profit": ("profits",),
    "value": ("values",),
    "weight": ("weights",),
    "capacity": ("capacities",),
    "min_load": ("min_loads",),
    "min_jobs": (),
    "max_jobs": (),
    "unassigned": (),
}
"""The columns that have a meaning, and other names for them."""

GROUP_COLUMNS = ("together", "apart")
FEATURES = ("opening_cost", "overload_cost", *GROUP_COLUMNS)
"""Further columns, which count only where they are no resource and no label of a matrix."""

NAMED = ("copies", "agent_copies", "group", "group_capacity", "ranking")
"""Columns that act in a list, but in a table of pairs or a matrix only if the user names them."""

RULES = ("min_load", "min_jobs", "max_jobs", "unassigned", *FEATURES)
"""The optional columns."""

VALUES = ("cost", "profit", "value")
AMOUNTS = ("weight", "capacity", "min_load")
"""The columns that come once for each resource."""

_BLANK = SYNONYMS.keys() - {"capacity"}
"""The columns that may have no title. For the others, an empty name means that there is none."""

_MEANINGS = {other: name for name, others in SYNONYMS.items() for other in (name, *others)}
_UNIT = re.compile(r"([^(\[]*[^(\[_])_?[(\[]([^()\[\]]+)[)\]]")
_FEATURE = re.compile(
    r"(overload_cost)s?(?:(?:_|(?=[(\[]))(.+))?|(opening_cost)s?(?:_?[(\[].*)?|(together|apart)"
)
_RULE = re.compile(
    r"(?:(min|max)[-._]*(jobs)|(opening)[-._]*(cost)s?|(min)[-._]*(load)s?|(overload)[-._]*(cost)s?)"
    r"(?:[-._]+(.+)|([(\[].*))?"
)
_LIKE_A_RULE = re.compile(
    r"(?:min|max)(?:imum)?.*(?:job|task|load)s?|(?:fixed|setup|open|overtime|overload).*costs?"
    r"|(?:m(?:in|ax)jobs|minload|openingcost|overloadcost|groupcapacit|capacit).*|copies"
    r"|(?:keep|stay|go)(?:together|apart)|(?:together|apart)(?:group|with|from)s?"
)


def header_key(title: object) -> str:
    """Return a title without regard to letter case, spaces or underscores."""
    return "_".join(str(title).casefold().replace("_", " ").split())


def _respelled(key: str) -> str:
    """Return the usual spelling of a rule, such as "max_jobs" for "max-jobs" or "maxjobs"."""
    if key.startswith(("min_load_", "overload_cost_")) or not (match := _RULE.fullmatch(key)):
        return key
    return "_".join(filter(None, match.groups()))


def is_like_a_rule(title: str) -> bool:
    """Say whether a title names a rule, or nearly."""
    letters = re.sub(r"[\W_]", "", split_unit(title)[0])
    rules = [name.replace("_", "") for name in ("capacity", *RULES)]
    close = difflib.get_close_matches(letters, rules, cutoff=0.8)
    is_close = any(rule[0] == letters[0] and abs(len(rule) - len(letters)) < 3 for rule in close)
    return is_close or bool(_LIKE_A_RULE.fullmatch(letters))


def split_unit(title: str) -> tuple[str, str]:
    """Return the key of a title such as "Weight (kg)" without its unit, and the unit."""
    key = header_key(plain(title))
    return (match[1], match[2].strip("_")) if (match := _UNIT.fullmatch(key)) else (key, "")


def feature_of(name: str) -> tuple[str, str]:
    """Return which of `FEATURES` a column is, or "", and what follows that in its name."""
    if match := _FEATURE.fullmatch(name):
        return match[1] or match[3] or match[4], match[2] or ""
    return "", ""


def standard_names(cells: Sequence[str], renamed: Mapping[str, str]) -> list[str]:
    """Return the standard name of each cell of a header."""
    own = {header_key(title): name for name, title in renamed.items() if title or name in _BLANK}
    typed = dict.fromkeys(keys := [header_key(cell) for cell in cells])
    keys = [key if key in own or _respelled(key) in typed else _respelled(key) for key in keys]
    names = dict(own)
    for name, others in SYNONYMS.items():
        if name not in renamed and name not in keys:
            names = {other: name for other in others if other in keys} | names
    displaced = {key for key in keys if key in renamed or feature_of(key)[0] in renamed}
    exact = [names.get(key, f"own {key}" if key in displaced else key) for key in keys]
    meanings = {key: name for key, name in _MEANINGS.items() if name not in renamed} | own
    return _despite_units(exact, meanings)


def _despite_units(names: list[str], meanings: Mapping[str, str]) -> list[str]:
    """Give a title with a unit its meaning, unless another column has that meaning."""
    taken = {kind for kind in AMOUNTS for name in names if name.startswith(f"{kind}_")}
    taken |= {*names, *(VALUES if set(VALUES) & set(names) else ())}
    found = []
    for name in names:
        stem, unit = split_unit(name)
        meaning = meanings.get(stem)
        if meaning is None or meaning in taken or name in SYNONYMS:
            found.append(name)
        else:
            # Units tell resources apart: "Weight (kg)" and "Weight (m3)".
            is_resource = unit and meaning in AMOUNTS and stem in _MEANINGS
            found.append(f"{meaning}_({unit})" if is_resource else meaning)
    counts = Counter(found)
    return [new if counts[new] == 1 else old for old, new in zip(names, found, strict=True)]


def listed(titles: Iterable[str]) -> str:
    """List titles for a message."""
    shown = [f"{title.strip()!r:.40}" for title in titles if title.strip()]
    return ", ".join(shown[:15]) + f" and {len(shown) - 15} more" * (len(shown) > 15) or "none"


def ignoring_hint(name: str) -> str:
    """Say how to have a column of `FEATURES` ignored."""
    return f"ignore the column with columns={{{name!r}: ''}} (--column {name} '')"


def naming_hint(name: str) -> str:
    """Say how to give one's own name for a column."""
    return f"name yours with columns={{{name!r}: ...}} (--column {name} NAME)"
