"""Find labels that differ so little that they are probably slips."""

import unicodedata
from collections.abc import Hashable, Iterable, Iterator

SHOWN = 5

_INVISIBLE = dict.fromkeys(map(ord, "\0\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"))


def folded(label: str) -> str:
    """Return a label without regard to letter case, spaces or Unicode form."""
    if not label.isascii() or "\0" in label:
        label = unicodedata.normalize("NFKD", label).translate(_INVISIBLE)
    return " ".join(label.casefold().split())


def lookalikes(**axes: Iterable[Hashable]) -> Iterator[str]:
    """Yield a message for each kind of label, such as `agents`, of which some look the same."""
    for kind, labels in axes.items():
        if groups := _alike(labels):
            more = f"; {len(groups) - SHOWN} more such" * (len(groups) > SHOWN)
            yield (
                f"the {kind} {'; '.join(map(_spelled, groups[:SHOWN]))}{more} differ only in "
                f"letter case, spaces or Unicode form, and are read as different {kind}; "
                "spell them alike if they are one"
            )


def _alike(labels: Iterable[Hashable]) -> list[list[str]]:
    groups: dict[str, list[str]] = {}
    texts = [label for label in labels if isinstance(label, str)]
    keys = list(map(folded, texts))
    for key, label in zip(keys, texts, strict=True) if len(set(keys)) < len(keys) else ():
        groups.setdefault(key, []).append(label)
    return [group for group in groups.values() if len(group) > 1]


def _spelled(group: list[str]) -> str:
    """Name labels, by their code points if they would print the same."""
    print_alike = len({unicodedata.normalize("NFC", label) for label in group}) < len(group)
    return " and ".join(f"{x!r} ({x!a})" if print_alike else repr(x) for x in group[:SHOWN])
