"""Choose among each job's pairs. Job j has those from `start[j]` to below `start[j + 1]`."""

import numpy as np

from gapkopt.model.pairs import per_job
from gapkopt.model.value import Array


def best_pairs(start: Array, among: Array | np.bool_, *keys: Array) -> Array:
    """Return each job's pair with the least keys, in turn, `among` those marked, if it has any."""
    for key in keys:
        least = per_job(np.minimum, np.where(among, key, np.inf), start)
        among = among & (key == least.repeat(np.diff(start)))
    tied = np.flatnonzero(among)
    first = tied.searchsorted(start)
    return np.asarray(tied[first[:-1][np.diff(first) > 0]])


def most_voted(start: Array, votes: Array) -> Array:
    """Mark each job's pairs with the most votes: all, if none has any."""
    return np.asarray(votes == per_job(np.maximum, votes, start).repeat(np.diff(start)))
