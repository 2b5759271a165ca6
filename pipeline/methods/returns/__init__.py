"""How many tags come back, and where they are in the catch."""
