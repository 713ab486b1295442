"""2D tracks."""
