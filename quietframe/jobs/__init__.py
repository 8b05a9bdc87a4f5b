"""Jobs and batches in Redis. No other code knows a key's name."""
