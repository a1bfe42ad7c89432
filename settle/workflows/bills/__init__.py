"""Someone else's bill, read and compared with our lines."""
