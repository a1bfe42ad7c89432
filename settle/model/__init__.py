"""What a day is: tables, settings, prices, offer curves and lines."""
