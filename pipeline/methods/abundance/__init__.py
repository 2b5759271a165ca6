"""How many fish there are."""
