"""What the service sends back: JSON, problems, downloads, archives and events."""
