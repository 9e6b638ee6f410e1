"""The parts of a random shape."""
