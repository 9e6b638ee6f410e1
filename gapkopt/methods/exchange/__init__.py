"""Local search: moves that mend broken limits or lower the cost of one solution."""
