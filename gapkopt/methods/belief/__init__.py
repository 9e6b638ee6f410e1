"""The default search: many runs of reinforced belief propagation, each repaired and improved."""
