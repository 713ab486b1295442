"""3D files: C3D, TRC, BVH, AMC, OBJ, NWB and arrays."""

SUFFIXES = (".c3d", ".trc", ".bvh", ".amc", ".obj", ".nwb")
METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254}
NOT_MOTION = "it holds 2D tracks, not 3D points"
