"""What the commands do: official runs, batches, studies and disputes."""
