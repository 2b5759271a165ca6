"""Where fish go."""

METHODS = ("box_migration", "movement", "movement_rates")
