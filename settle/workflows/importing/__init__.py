"""Turns a simulator's result into days."""
