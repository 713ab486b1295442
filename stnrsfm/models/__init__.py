"""Body models, which describe the poses of a kind of body: learning them, storing them, and fitting them to images."""
