"""Which fish a net keeps."""

METHODS = ("escapement", "holt", "select")
