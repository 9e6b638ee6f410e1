"""Annealing: repack two agents at a time, with a penalty on each limit that grows while broken."""
