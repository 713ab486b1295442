"""The colours of all pictures."""

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#F0E442")
TRUTH_COLOUR = "#9A9A9A"


def colour(index: int) -> str:
    """The colour of a body or a series."""
    return COLOURS[index % len(COLOURS)]


def rgb(index: int) -> tuple[int, ...]:
    """The same as red, green and blue from 0 to 255."""
    return tuple(bytes.fromhex(colour(index)[1:]))
