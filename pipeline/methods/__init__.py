"""The methods, by family. Each is a module with its page beside it."""
