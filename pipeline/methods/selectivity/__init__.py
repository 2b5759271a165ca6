"""Which fish a net keeps."""
