"""The relay: cameras in, cleaned streams out, and never far behind."""
