"""How many fish there are."""

METHODS = ("petersen", "darroch", "schnabel")
