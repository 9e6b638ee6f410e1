"""The one form of a problem that all methods take."""
