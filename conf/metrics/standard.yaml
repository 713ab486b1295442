names: [e3d, e3d_global, e3d_body, e_ms, e_activity, e_camera, e_reprojection]
