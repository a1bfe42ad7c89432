"""Opens, lists and decides disputes."""
