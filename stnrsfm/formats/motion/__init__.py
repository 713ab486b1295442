"""3D files: C3D, BVH, AMC, OBJ and arrays."""
