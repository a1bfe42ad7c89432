"""Looks into stored runs: explains, compares and verifies them, and takes out one participant's part."""
