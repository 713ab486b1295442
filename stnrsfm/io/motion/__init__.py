"""3D files: C3D, TRC, BVH, AMC, OBJ, NWB and arrays."""

METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254}
NOT_MOTION = "it holds 2D tracks, not 3D points"
