"""Job records and their Redis store: the only code that knows key names."""
