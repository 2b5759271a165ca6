"""Where fish go."""

METHODS = ("box_migration", "movement")
