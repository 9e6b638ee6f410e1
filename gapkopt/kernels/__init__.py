"""Compiled loops: arrays in and out, one algorithm a file.

Kernels allocate nothing and check no bounds. Each file ends with a plain function that makes
the scratch arrays and calls them. Kernels count their `work`, in units of about a nanosecond,
so that a search can be budgeted without a clock.
"""
