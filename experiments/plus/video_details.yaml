title: "Real video: what else ours_plus finds, with bodies=auto"
metrics: [e3d_scaled_worst, mirrored, bodies, e_ms, jumps_found, good_rejected, focal]
headings: {e3d_scaled_worst: worst body, jumps_found: jumps found, good_rejected: good rejected}
columns:
  ours_plus: {method: ours_plus, bodies: auto}
sections:
  - title: "Stand-in: filmed salsa, exact tracks"
    set: {dataset: filmed_salsa, dataset.errors: none}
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
    rows: *takes
  - title: "Stand-in: filmed salsa, noise, jumps, flips and gaps"
    set: {dataset: filmed_salsa, dataset.errors: faults}
    rows: *takes
  - title: "Stand-in: filmed salsa, noise of 3 px, focal=auto"
    set: {dataset: filmed_salsa, dataset.errors: noise, focal: auto}
    rows: *takes
  - title: "Shelf: real detections of two people"
    set: {dataset: shelf, dataset.people: 2}
    rows: &cameras
      camera 0: {dataset.camera: 0}
      camera 2 (set aside): {dataset.camera: 2}
  - title: "Shelf: real detections of four people"
    set: {dataset: shelf, dataset.people: 4}
    rows: *cameras
  - title: Surfaces in separate views
    rows: [hulk, paper, paper_mdh, cushion]
notes:
  - The true focal length of the filmed salsa is 1400. No setting was chosen on the rows marked as set aside.
