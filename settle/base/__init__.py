"""Money, time, step functions, arrays and errors."""
