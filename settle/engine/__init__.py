"""Loads the plugins, checks a day and computes it."""
