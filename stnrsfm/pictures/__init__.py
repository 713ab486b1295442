"""One reconstruction to look at: a still picture, a GIF and the player. Internal."""
