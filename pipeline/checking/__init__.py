"""One suite of checks that every method passes, on simulated fish."""
