"""The methods, a folder each, and the face that they share."""
