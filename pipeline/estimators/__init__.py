"""The estimators: plain numbers and arrays in, estimates out. No database, no files."""
