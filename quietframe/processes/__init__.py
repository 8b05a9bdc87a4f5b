"""Supervision and logs, for the commands that run until they are stopped."""
