"""Local times, numbered hours and lengths as instants and seconds."""
