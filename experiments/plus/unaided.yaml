title: ours_plus from the tracks alone, with bodies=auto
metrics: [e3d, e3d_body, e_ms, bodies]
headings: {e3d_body: body, bodies: count}
columns:
  ours: {method: ours}
  ours_plus: {method: ours_plus, bodies: auto}
omit: {ours: [bodies]}
controls: [ours]
sections:
  - title: The eight separated pairs
    rows: ${paper_pairs:}
  - title: New compositions, made entirely of bodies that were used in tuning
    rows:
      dance_pickup: {dataset: composed, dataset.sources: "[dance,pickup]"}
      shark_walking: {dataset: composed, dataset.sources: "[shark,walking]"}
      drink_stretch: {dataset: composed, dataset.sources: "[drink,stretch]"}
      face_walking: {dataset: composed, dataset.sources: "[face,walking]"}
      dance_face: {dataset: composed, dataset.sources: "[dance,face]"}
      pickup_walking, 3° a frame: {dataset: composed, dataset.sources: "[pickup,walking]", protocol.degrees_per_frame: 3}
      shark_drink, 8° a frame: {dataset: composed, dataset.sources: "[shark,drink]", protocol.degrees_per_frame: 8}
      face_stretch, 2° a frame: {dataset: composed, dataset.sources: "[face,stretch]", protocol.degrees_per_frame: 2}
      pickup_drink_face: {dataset: composed, dataset.sources: "[pickup,drink,face]"}
  - title: "Stand-in: CMU salsa"
    rows: [salsa_01, salsa_03, salsa_05, salsa_10, salsa_12]
  - title: "Stand-in: CMU salsa with noise of 0.5 % and 20 % missing"
    set: {noise: 0.005, missing: 0.2}
    rows: [salsa_01, salsa_03, salsa_05, salsa_10, salsa_12]
  - title: "Stand-in: the scanned face, ±30°"
    set: {dataset: scanned_face_99_30, dataset.points: 1000}
    rows:
      1,000 points, one swing: {dataset.periods: 1}
      1,000 points, two swings: {dataset.periods: 2}
  - title: "Stand-in: the whole scanned face, ±30°"
    without: [ours]
    rows:
      28,564 points: {dataset: scanned_face_99_30, dataset.points: "null"}
notes:
  - '"body" is e3d_body, and "count" the number of bodies that ours_plus finds. ours is told that number.'
  - >-
    The new compositions were set aside before tuning, but every body in them was used in it, so they test only the
    putting together. Salsa takes 5 and 12 were not used for tuning.
figures:
  ours_plus:
    kind: reconstructions
    title: ours_plus on three bodies and on a face before a background, told the number of bodies
    views: [front, turned 50°, above]
    runs: [{dataset: [stretch_dance_yoga, trio, face_background], method: ours_plus}]
  ours_plus_real:
    kind: reconstructions
    title: ours_plus on tracks from real video
    views: [front, side, above]
    runs: [{dataset: [real_back, real_face, real_dinosaur], method: ours_plus}]
grids:
  player: {dataset: [dance_yoga, shark_stretch, salsa_01, stretch_dance_yoga, face_background], method: ours_plus}
