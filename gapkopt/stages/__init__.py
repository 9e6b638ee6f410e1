"""The four stages as pure functions, and the typed steps that they and the engine are made of.

The modules of the four public functions import the rest only when called, so that importing
gapkopt does not load Numba.
"""
