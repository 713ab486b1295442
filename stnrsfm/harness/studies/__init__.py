"""A study: its format, its jobs, and which run fills each of its cells."""
