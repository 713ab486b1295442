"""One reconstruction in other programs' formats. Internal."""
