"""`ours`, the paper's method: its settings in union.py, and its Algorithm 1 in admm.py."""
