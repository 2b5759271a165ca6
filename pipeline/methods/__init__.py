"""The methods, by family. Each family's package lists its own in `METHODS`."""
