"""Files of each format, as sheets of text."""
