"""Exact min-cost flow where the rules only count jobs, and branching with flows as nodes."""
