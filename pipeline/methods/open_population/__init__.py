"""Fish that are caught alive more than once, while others die and arrive."""

METHODS = ("cormack_jolly_seber", "jolly_seber")
