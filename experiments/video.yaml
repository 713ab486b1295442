title: "Real video: a pinhole camera, a detector's errors, and cloth"
include: [video_details]
metrics: [e3d_scaled, e3d_scaled_body]
columns:
  flat: {method: flat}
  ours: {method: ours}
  pnd: {method: pnd}
  mdh: {method: mdh}
  ours_plus, no lens: {method: ours_plus, bodies: auto, focal: orthographic}
  ours_plus: {method: ours_plus, bodies: auto}
