"""A season folder into the database, in one transaction."""
