"""Every file format, in and out, and the terminal. Internal."""
