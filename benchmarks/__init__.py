"""Benchmarks of gapkopt and its peers: `python -m benchmarks --help`."""
