"""The console: a local web page over the store. It calls the public API, and holds no rule of its own."""
