"""`solve`: which methods run, and their budget, threads and progress."""
