"""How fish grow."""

METHODS = ("growth", "growth_curve")
