"""Refuse an instance that is too large, before anything large is allocated."""

import os
from contextlib import suppress

from gapkopt.model.errors import InvalidInputError

MAX_PAIRS = 100_000_000
"""The most pairs that an instance may store or list, and the most agents or jobs."""

BYTES_A_PAIR = 70
BYTES_A_WEIGHT = 30
"""Peak memory of building and solving, rounded up from the scale benchmark."""

FEWER_PAIRS = "list only the plausible pairs, with Instance.from_pairs"


def check_size(pairs: int, resources: int = 1, *, what: str = "", cure: str = FEWER_PAIRS) -> None:
    """Raise if an instance of this size is over the limit or would not fit in memory.

    `what` names the things counted, if they are not pairs.
    """
    if pairs > MAX_PAIRS:
        raise InvalidInputError(
            f"{pairs:,} {what or 'pairs, agents or jobs'} are over the size limit of "
            f"{MAX_PAIRS:,}: {cure}"
        )
    needed = pairs * (BYTES_A_PAIR + BYTES_A_WEIGHT * resources)
    if needed > 2**26 and needed > (memory := _memory()):
        raise InvalidInputError(
            f"{pairs:,} {what or 'pairs'} need about {needed / 1e9:.1f} GB of memory, and this "
            f"process may use {memory / 1e9:.1f} GB: {cure}"
        )


def _memory() -> float:
    """Return the least of the machine's, the container's and the process's memory limits."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    # Importing pathlib would add 3 ms to every start.
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError), open(f"/sys/fs/cgroup/{name}", "rb") as file:  # noqa: PTH123
            limits.append(int(file.read()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)
