"""Files: one module a format, and the decoding and table handling that they share."""
