"""The changes that a what-if can make to a day."""
