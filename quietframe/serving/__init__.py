"""Listening for HTTP, under the rules of access that the service and the relay share."""
