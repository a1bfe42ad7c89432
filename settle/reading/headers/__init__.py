"""Finds a table's header, and works out which of our columns each of its cells stands for."""
