"""Charges that are declared once: the lines and their explanation follow from one expression."""
