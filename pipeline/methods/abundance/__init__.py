"""How many fish there are."""

METHODS = ("petersen", "darroch", "schnabel", "year_class_stock")
