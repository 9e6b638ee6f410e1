"""`solve`: the budget, the threads, the choice of runs, the proof and the progress."""
