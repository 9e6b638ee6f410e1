"""The values that users hold: instances, assignments and results. NumPy and attrs only."""
