"""The report: one HTML file with the answers, their evidence and their provenance."""
