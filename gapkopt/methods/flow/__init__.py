"""Exact min-cost flow, for problems whose limits only count jobs."""
