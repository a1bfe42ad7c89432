"""Reads someone else's bill, and compares it with our lines."""
