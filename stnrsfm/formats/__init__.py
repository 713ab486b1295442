"""A reader for each file format: bytes to arrays. Internal."""
