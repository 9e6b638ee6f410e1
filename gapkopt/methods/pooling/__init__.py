"""The pooled-capacity bound, for jobs that weigh the same everywhere, and the split to meet it."""
