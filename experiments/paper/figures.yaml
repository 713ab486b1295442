title: The counterparts of the paper's figures
figures:
  two_stage:
    kind: reconstructions
    title: The two-stage pipelines and the joint method on Dance+Yoga
    runs: [{dataset: dance_yoga, protocol: [inferred_apart, separated], method: [bmm_ssc3d, ssc2d_bmm, ours]}]
  intersecting:
    kind: reconstructions
    title: Six scenes whose bodies intersect
    runs: [{dataset: [dance_yoga, face_yoga, shark_stretch, shark_yoga, stretch_yoga, walking_yoga], protocol: inferred, method: ours}]
  apart:
    kind: reconstructions
    title: Six scenes whose bodies are apart
    runs:
      - {dataset: [face_pickup, shark_yoga, stretch_yoga, dance_yoga], protocol: inferred_apart, method: ours}
      - {dataset: [p3_ball_1, p4_meet_12, salsa_05, salsa_12], method: ours}
  people:
    kind: reconstructions
    title: Two people over their truth
    across: 4
    runs: [{dataset: [p4_table_12, p4_meet_12, p2_grab_2, p2_free_2, salsa_01, salsa_03, salsa_05, salsa_10], method: ours}]
  sequence:
    kind: reconstructions
    title: Two people over time
    frames: 8
    across: 4
    runs: [{dataset: [p2_free_2, salsa_01], method: ours}]
  dense_face:
    kind: reconstructions
    title: A dense face over its truth
    views: [front, left, right, below]
    across: 2
    runs: [{dataset: [garg_synthetic_1, scanned_face_99_30], method: ours}]
  face_background:
    kind: reconstructions
    title: A face before a background
    views: [front, turned 50°, above]
    runs: [{dataset: face_background, method: ours}]
  garg_real:
    kind: reconstructions
    title: Garg et al.'s real back, face and heart
    views: [front, side, above]
    # A stated K keeps a camera that barely turns, as in these videos, from being refused.
    runs: [{dataset: [garg_back, garg_face, garg_heart], method: ours, camera_rank: 3}]
  real_tracks:
    kind: reconstructions
    title: Other tracks from real video
    views: [front, side, above]
    runs: [{dataset: [real_back, real_face, real_dinosaur], method: ours}]
  three_bodies:
    kind: reconstructions
    title: Stretch, Dance and Yoga, and three dancers who share one world
    views: [front, turned 50°, above]
    runs: &three
      - {dataset: stretch_dance_yoga, protocol: [inferred_apart, separated], method: ours}
      - {dataset: trio, method: ours}
  three_affinity: {kind: affinities, title: The affinity of three bodies, of: [point], runs: *three}
  convergence:
    kind: residuals
    title: The residuals of the paper's eight constraints on Shark+Yoga
    runs: [{dataset: shark_yoga, protocol: inferred, method: ours}]
  affinity:
    kind: affinities
    title: Both affinity matrices on Dance+Yoga
    runs: [{dataset: dance_yoga, protocol: [inferred, inferred_apart, separated], method: ours}]
  sparsity:
    kind: curves
    title: Sparsity and segmentation against λ1 and λ3
    series: dataset
    over: [method.lambda1, method.lambda3]
    metrics: [[c1_density, e_ms], [c2_density, e_ms]]
    runs:
      - {dataset: "${paper_pairs:}", protocol: inferred, method: ours, method.lambda1: [0.05, 0.2, 0.5, 0.7, 0.9]}
      - {dataset: [dance_yoga, face_pickup, stretch_yoga], protocol: inferred, method: ours, method.lambda3: [0.02, 0.1, 0.7]}
grids:
  player_inferred: {dataset: [dance_yoga, shark_stretch], protocol: inferred, method: ours}
  player: {dataset: [dance_yoga, shark_stretch, salsa_01, stretch_dance_yoga, trio, face_background], method: ours}
