"""A sheet's cells as the typed columns of a table."""
