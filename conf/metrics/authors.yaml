# With the measures of Dai et al. and Lee et al., to compare with their figures.
names: [e3d, e_dai, e_lee, e_ms, e_camera, e_reprojection]
