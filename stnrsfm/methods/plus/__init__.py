"""`ours_plus`: a Gaussian shape model with rigid links for each body. docs/ours_plus.md explains it."""
