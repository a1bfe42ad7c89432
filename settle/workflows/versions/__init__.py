"""Makes a day's next run: from its files, as a what-if, or by issuing a what-if."""
