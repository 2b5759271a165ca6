"""How fast fish die, and of what."""

METHODS = (
    "brownie",
    "catch_curve",
    "exploitation",
    "instantaneous_rates",
    "natural_loss",
    "tag_dynamics",
)
