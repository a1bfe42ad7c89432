"""Finds each table's files, and reads one file into rows of any day."""
