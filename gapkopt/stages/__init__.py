"""The four stages as pure functions: reduce, assign, repair, improve.

The modules of the four public functions import the methods only when called, which keeps
importing gapkopt quick.
"""
