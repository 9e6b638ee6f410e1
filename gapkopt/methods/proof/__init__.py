"""The proof: branch and bound on the Lagrangian knapsack bound, with HiGHS to fall back on."""
