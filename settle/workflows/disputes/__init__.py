"""Disputes: explain a line, try a change, compare runs, resettle and verify."""
