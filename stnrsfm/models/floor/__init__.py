"""Bodies on a flat floor before a fixed camera: "up", their upright shapes and their places, from 2D alone."""
