title: "Real video: a pinhole camera, a detector's errors, and cloth"
include: [video_details]
metrics: [e3d_scaled, e3d_scaled_body]
headings: {e3d_scaled: whole, e3d_scaled_body: body}
add_methods: true
columns:
  flat: {method: flat}
  ours: {method: ours}
  pnd: {method: pnd}
  mdh: {method: mdh}
  ours_plus, no lens: {method: ours_plus, bodies: auto, focal: orthographic}
  ours_plus: {method: ours_plus, bodies: auto}
sections:
  - title: "Stand-in: filmed salsa, exact tracks"
    set: {dataset: filmed_salsa, dataset.errors: none}
    without: [mdh]
    rows: &takes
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
  - title: "Stand-in: filmed salsa, noise of 3 px"
    set: {dataset: filmed_salsa, dataset.errors: noise}
    without: [mdh]
    rows: *takes
  - title: "Stand-in: filmed salsa, noise, jumps, flips and gaps"
    set: {dataset: filmed_salsa, dataset.errors: faults}
    without: [mdh]
    rows: *takes
  - title: "Stand-in: filmed salsa, noise of 3 px, focal=auto"
    set: {dataset: filmed_salsa, dataset.errors: noise, focal: auto}
    without: [flat, ours, pnd, mdh, "ours_plus, no lens"]
    rows: *takes
  - title: "Shelf: real detections of two people"
    set: {dataset: shelf, dataset.people: 2}
    without: [mdh]
    rows: &cameras
      camera 0: {dataset.camera: 0}
      camera 2 (set aside): {dataset.camera: 2}
  - title: "Shelf: real detections of four people"
    set: {dataset: shelf, dataset.people: 4}
    without: [mdh]
    rows: *cameras
  - title: Surfaces in separate views
    rows: [hulk, paper, paper_mdh, cushion]
notes:
  - >-
    "whole" is e3d_scaled, and "body" is e3d_scaled_body. ours_plus counts the bodies
    itself; ours is told their number. Only mdh and ours_plus use the lens.
  - No setting was chosen on the rows marked as set aside.
  - The verdict is calibrated on these surfaces too. The tracks of paper_mdh are its projected truth, and so exact.
