"""Where `own_file` was in release cb9f9fc."""
