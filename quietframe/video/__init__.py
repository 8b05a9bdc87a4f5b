"""Containers and codecs: a clip is read, cleaned frame by frame, and written."""
