"""The ways to join a frame with those before it."""
