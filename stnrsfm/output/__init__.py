"""One reconstruction as files: result.npz, pictures and exports. Internal."""
