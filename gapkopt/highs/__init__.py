"""HiGHS, run in a process of its own.

There it can be stopped at once, keeps its global thread pool to itself, and cannot clash with
the other copy of HiGHS that OR-Tools loads.
"""
