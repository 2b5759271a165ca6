"""Fish that are caught alive more than once, while others die and arrive."""
