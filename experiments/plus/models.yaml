title: "Body models: what is known of a kind of body, against one clip alone"
metrics: [e3d_unmirrored_body, e3d_unmirrored]
headings: {e3d_unmirrored_body: body, e3d_unmirrored: whole}
add_methods: true
columns:
  flat: {method: flat}
  no model: {method: ours_plus, bodies: given}
  person: {method: ours_plus, bodies: given, model: person}
  person, focal=auto: {method: ours_plus, bodies: given, model: person, focal: auto, distortion: "[0,0,0,0]"}
  person, no lens: {method: ours_plus, bodies: given, model: person, focal: orthographic}
  auto: {method: ours_plus, bodies: given, model: auto}
sections:
  - title: "Shelf, brief: two people for two seconds"
    set: {dataset: shelf_limbs}
    without: [auto]
    rows:
      camera 0, clip 1: {dataset.camera: 0, dataset.clip: 1}
      camera 0, clip 2: {dataset.camera: 0, dataset.clip: 2}
      camera 0, clip 3: {dataset.camera: 0, dataset.clip: 3}
      camera 0, clip 4: {dataset.camera: 0, dataset.clip: 4}
      camera 0, clip 5: {dataset.camera: 0, dataset.clip: 5}
      camera 0, clip 6: {dataset.camera: 0, dataset.clip: 6}
      camera 2, clip 1 (set aside): {dataset.camera: 2, dataset.clip: 1}
      camera 2, clip 2 (set aside): {dataset.camera: 2, dataset.clip: 2}
      camera 2, clip 3 (set aside): {dataset.camera: 2, dataset.clip: 3}
      camera 2, clip 4 (set aside): {dataset.camera: 2, dataset.clip: 4}
      camera 2, clip 5 (set aside): {dataset.camera: 2, dataset.clip: 5}
      camera 2, clip 6 (set aside): {dataset.camera: 2, dataset.clip: 6}
  - title: "Shelf, all 301 frames"
    set: {dataset: shelf_limbs}
    without: [auto]
    rows:
      camera 0: {dataset.camera: 0}
      camera 2 (set aside): {dataset.camera: 2}
  - title: "Balance: one person who hardly turns"
    set: {dataset: balance}
    rows:
      camera 1: {dataset.camera: 1}
      camera 2 (set aside): {dataset.camera: 2}
      camera 3 (set aside): {dataset.camera: 3}
      camera 4 (set aside): {dataset.camera: 4}
  - title: "Stand-in: filmed salsa, two people who turn"
    set: {dataset: named_salsa}
    without: ["person, focal=auto", "person, no lens", auto]
    rows:
      take 1, tripod: {dataset.take: 1, dataset.camera: tripod}
      take 1, handheld: {dataset.take: 1, dataset.camera: handheld}
      take 3, tripod: {dataset.take: 3, dataset.camera: tripod}
      take 3, handheld: {dataset.take: 3, dataset.camera: handheld}
      take 10, tripod: {dataset.take: 10, dataset.camera: tripod}
      take 10, handheld: {dataset.take: 10, dataset.camera: handheld}
      take 5, tripod (set aside): {dataset.take: 5, dataset.camera: tripod}
      take 5, handheld (set aside): {dataset.take: 5, dataset.camera: handheld}
      take 12, tripod (set aside): {dataset.take: 12, dataset.camera: tripod}
      take 12, handheld (set aside): {dataset.take: 12, dataset.camera: handheld}
  - title: "Stand-in: people who lie down"
    set: {dataset: lying}
    without: ["person, focal=auto", "person, no lens"]
    rows:
      bd, 0°: {dataset.actor: bd, dataset.azimuth: 0}
      bd, 60°: {dataset.actor: bd, dataset.azimuth: 60}
      bd, 120°: {dataset.actor: bd, dataset.azimuth: 120}
      bk, 0°: {dataset.actor: bk, dataset.azimuth: 0}
      bk, 60°: {dataset.actor: bk, dataset.azimuth: 60}
      bk, 120°: {dataset.actor: bk, dataset.azimuth: 120}
  - title: "Stand-in: filmed dogs, with a person's point names"
    set: {dataset: filmed_animal}
    without: [person, "person, focal=auto", "person, no lens"]
    rows:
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
    "body" is e3d_unmirrored_body and "whole" is e3d_unmirrored: no mirror image is forgiven. ours_plus is told whose
    each point is. docs/scenes.md defines the scenes.
  - No setting was chosen on the rows marked as set aside, but the other cameras of a scene film the same moments.
