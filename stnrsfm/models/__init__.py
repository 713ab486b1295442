"""What is known of a kind of body: learning it, storing it, and setting it against an image. Internal."""
