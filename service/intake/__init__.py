"""From a request to a stored job: bodies, multipart, zips, names and limits."""
