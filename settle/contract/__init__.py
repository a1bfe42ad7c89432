"""What a plugin declares and gets: hooks, charges, the ledger and explanations."""
