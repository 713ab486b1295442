title: The runs behind the figures
grids:
  convergence: {dataset: shark_yoga, method: ours, method.tolerance: 1.0e-3}
  affinity: {dataset: dance_yoga, method: ours}
  lambda1: {dataset: [dance_yoga, face_pickup, stretch_yoga], method: ours, method.lambda1: [0.05, 0.2, 0.5, 0.7, 0.9]}
  lambda3: {dataset: [dance_yoga, face_pickup, stretch_yoga], method: ours, method.lambda3: [0.02, 0.1, 0.3, 0.6, 0.9]}
  two_stage: {dataset: dance_yoga, method: [bmm_ssc3d, ssc2d_bmm, ours, ours_plus]}
  three_bodies: {dataset: stretch_dance_yoga, method: [ours, ours_plus]}
  face_background: {dataset: face_background, method: [ours, ours_plus]}
  real_tracks: {dataset: [real_back, real_face, real_dinosaur], method: [ours, ours_plus]}
  # A stated K keeps a camera that barely turns, as in these videos, from being refused.
  garg_real: {dataset: [garg_face, garg_back, garg_heart], method: ours, camera_rank: 3}
  player: {dataset: [dance_yoga, shark_stretch, salsa_01, stretch_dance_yoga, face_background], method: [ours_plus, ours]}
