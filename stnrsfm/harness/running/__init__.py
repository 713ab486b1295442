"""Running one job, or a sweep of them."""
