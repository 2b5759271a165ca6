"""Which rows and columns of a sheet are which records."""
