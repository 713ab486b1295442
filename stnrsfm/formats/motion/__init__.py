"""3D files: C3D, TRC, BVH, AMC, OBJ and arrays."""

SUFFIXES = (".c3d", ".trc", ".bvh", ".amc", ".obj")
METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254}
