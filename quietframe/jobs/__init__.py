"""Jobs and batches in Redis, and the processes that run them. No other code knows a key's name."""
