"""What several built-in plugins must work out alike. It is not a plugin."""
