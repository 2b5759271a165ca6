"""Where fish go."""
