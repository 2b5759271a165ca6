"""How fish grow."""

METHODS = ("growth",)
