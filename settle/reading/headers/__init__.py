"""Finds a table's header, and works out which of settle's columns each header cell means."""
