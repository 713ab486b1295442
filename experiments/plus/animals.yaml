title: "Animals on a floor, from one fixed camera"
metrics: [e3d_unmirrored_body, e3d_unmirrored, e_up]
headings: {e3d_unmirrored_body: body, e3d_unmirrored: whole, e_up: "up, °"}
add_methods: true
columns:
  flat: {method: flat}
  alone: {method: ours_plus, bodies: given}
  together: {method: ours_plus, bodies: given, model: given, dataset.examples: this_camera}
  next camera: {method: ours_plus, bodies: given, model: given, dataset.examples: next_camera}
  other clips: {method: ours_plus, bodies: given, model: given}
omit: {flat: [e_up]}
sections:
  - title: "Rats"
    set: {dataset: rat}
    rows:
      camera 1, clip 1: {dataset.camera: 1, dataset.clip: 1}
      camera 1, clip 2: {dataset.camera: 1, dataset.clip: 2}
      camera 1, clip 3: {dataset.camera: 1, dataset.clip: 3}
      camera 1, clip 4: {dataset.camera: 1, dataset.clip: 4}
      camera 1, clip 5: {dataset.camera: 1, dataset.clip: 5}
      camera 1, clip 7: {dataset.camera: 1, dataset.clip: 7}
      camera 1, clip 8: {dataset.camera: 1, dataset.clip: 8}
      camera 1, clip 9: {dataset.camera: 1, dataset.clip: 9}
      camera 1, clip 10: {dataset.camera: 1, dataset.clip: 10}
      camera 1, clip 12: {dataset.camera: 1, dataset.clip: 12}
      camera 2, clip 1 (set aside): {dataset.camera: 2, dataset.clip: 1}
      camera 2, clip 2 (set aside): {dataset.camera: 2, dataset.clip: 2}
      camera 2, clip 3 (set aside): {dataset.camera: 2, dataset.clip: 3}
      camera 2, clip 4 (set aside): {dataset.camera: 2, dataset.clip: 4}
      camera 2, clip 5 (set aside): {dataset.camera: 2, dataset.clip: 5}
      camera 2, clip 6 (set aside): {dataset.camera: 2, dataset.clip: 6}
      camera 2, clip 7 (set aside): {dataset.camera: 2, dataset.clip: 7}
      camera 2, clip 8 (set aside): {dataset.camera: 2, dataset.clip: 8}
      camera 2, clip 9 (set aside): {dataset.camera: 2, dataset.clip: 9}
      camera 2, clip 10 (set aside): {dataset.camera: 2, dataset.clip: 10}
      camera 2, clip 11 (set aside): {dataset.camera: 2, dataset.clip: 11}
      camera 2, clip 12 (set aside): {dataset.camera: 2, dataset.clip: 12}
      camera 2, clip 13 (set aside): {dataset.camera: 2, dataset.clip: 13}
      camera 3, clip 1 (set aside): {dataset.camera: 3, dataset.clip: 1}
      camera 3, clip 2 (set aside): {dataset.camera: 3, dataset.clip: 2}
      camera 3, clip 3 (set aside): {dataset.camera: 3, dataset.clip: 3}
      camera 3, clip 4 (set aside): {dataset.camera: 3, dataset.clip: 4}
      camera 3, clip 5 (set aside): {dataset.camera: 3, dataset.clip: 5}
      camera 3, clip 6 (set aside): {dataset.camera: 3, dataset.clip: 6}
      camera 3, clip 7 (set aside): {dataset.camera: 3, dataset.clip: 7}
      camera 3, clip 8 (set aside): {dataset.camera: 3, dataset.clip: 8}
      camera 3, clip 9 (set aside): {dataset.camera: 3, dataset.clip: 9}
      camera 3, clip 10 (set aside): {dataset.camera: 3, dataset.clip: 10}
      camera 3, clip 11 (set aside): {dataset.camera: 3, dataset.clip: 11}
      camera 3, clip 12 (set aside): {dataset.camera: 3, dataset.clip: 12}
      camera 3, clip 13 (set aside): {dataset.camera: 3, dataset.clip: 13}
      camera 4, clip 1 (set aside): {dataset.camera: 4, dataset.clip: 1}
      camera 4, clip 2 (set aside): {dataset.camera: 4, dataset.clip: 2}
      camera 4, clip 3 (set aside): {dataset.camera: 4, dataset.clip: 3}
      camera 4, clip 4 (set aside): {dataset.camera: 4, dataset.clip: 4}
      camera 4, clip 5 (set aside): {dataset.camera: 4, dataset.clip: 5}
      camera 4, clip 6 (set aside): {dataset.camera: 4, dataset.clip: 6}
      camera 4, clip 7 (set aside): {dataset.camera: 4, dataset.clip: 7}
      camera 4, clip 8 (set aside): {dataset.camera: 4, dataset.clip: 8}
      camera 4, clip 9 (set aside): {dataset.camera: 4, dataset.clip: 9}
      camera 4, clip 10 (set aside): {dataset.camera: 4, dataset.clip: 10}
      camera 4, clip 11 (set aside): {dataset.camera: 4, dataset.clip: 11}
      camera 4, clip 12 (set aside): {dataset.camera: 4, dataset.clip: 12}
  - title: "Stand-in: two rats, from two real clips"
    set: {dataset: two_rats}
    rows:
      camera 1, clips 1 and 2: {dataset.camera: 1, dataset.clip: 1, dataset.other: 2}
      camera 1, clips 4 and 8: {dataset.camera: 1, dataset.clip: 4, dataset.other: 8}
      camera 2, clips 1 and 2 (set aside): {dataset.camera: 2, dataset.clip: 1, dataset.other: 2}
      camera 2, clips 4 and 8 (set aside): {dataset.camera: 2, dataset.clip: 4, dataset.other: 8}
      camera 3, clips 1 and 2 (set aside): {dataset.camera: 3, dataset.clip: 1, dataset.other: 2}
      camera 3, clips 4 and 8 (set aside): {dataset.camera: 3, dataset.clip: 4, dataset.other: 8}
      camera 4, clips 1 and 2 (set aside): {dataset.camera: 4, dataset.clip: 1, dataset.other: 2}
      camera 4, clips 4 and 8 (set aside): {dataset.camera: 4, dataset.clip: 4, dataset.other: 8}
  - title: "Stand-in: a filmed mouse"
    set: {dataset: filmed_animal}
    without: [together, next camera, other clips]
    rows:
      mouse, 10°: {dataset.animal: mouse, dataset.tilt: 10}
      mouse, 30°: {dataset.animal: mouse, dataset.tilt: 30}
      mouse, 45°: {dataset.animal: mouse, dataset.tilt: 45}
      mouse, 60°: {dataset.animal: mouse, dataset.tilt: 60}
      mouse, 80°: {dataset.animal: mouse, dataset.tilt: 80}
  - title: "Stand-in: a filmed rat and dogs"
    set: {dataset: filmed_animal}
    without: [together, next camera, other clips]
    rows:
      rat, 10°: {dataset.animal: rat, dataset.tilt: 10}
      rat, 45°: {dataset.animal: rat, dataset.tilt: 45}
      rat, 80°: {dataset.animal: rat, dataset.tilt: 80}
      dog_idle, 10°: {dataset.animal: dog_idle, dataset.tilt: 10}
      dog_idle, 45°: {dataset.animal: dog_idle, dataset.tilt: 45}
      dog_idle, 80°: {dataset.animal: dog_idle, dataset.tilt: 80}
      dog_walk_1, 10°: {dataset.animal: dog_walk_1, dataset.tilt: 10}
      dog_walk_1, 45°: {dataset.animal: dog_walk_1, dataset.tilt: 45}
      dog_walk_1, 80°: {dataset.animal: dog_walk_1, dataset.tilt: 80}
      dog_walk_7, 10°: {dataset.animal: dog_walk_7, dataset.tilt: 10}
      dog_walk_7, 45°: {dataset.animal: dog_walk_7, dataset.tilt: 45}
      dog_walk_7, 80°: {dataset.animal: dog_walk_7, dataset.tilt: 80}
notes:
  - >-
    "body" is e3d_unmirrored_body and "whole" is e3d_unmirrored: no mirror image is forgiven. "up" is e_up, where a floor is
    found. ours_plus is given the lens, and told whose each point is. docs/scenes.md defines the scenes.
  - >-
    "alone" has no model. "together" has one that is learned from the 2D tracks of all 13 clips of this camera, and "next
    camera" from those of the next. Only "other clips" has seen any 3D: that of the rat's other clips.
  - >-
    No setting was chosen on the rows marked as set aside, though camera 2 was in view when the heights were tuned.
    All cameras film the same rat at the same moments. The
    filmed animals were used for tuning.
