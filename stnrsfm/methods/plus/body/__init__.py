"""One body in 3D: its unknowns, the poses that a fit may start from, and its links."""
