"""The HTTP service. It reads image headers, and leaves all pixels to the workers."""
