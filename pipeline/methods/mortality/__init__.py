"""How fast fish die, and of what."""
