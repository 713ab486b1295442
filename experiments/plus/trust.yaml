title: What ours_plus expects of itself, beside its true error
metrics: [e3d_scaled_body, expected_error, reliable, coverage]
headings: {e3d_scaled_body: error, expected_error: expected}
columns:
  flat: {method: flat}
  ours_plus: {method: ours_plus, bodies: auto}
sections:
  - title: "Stand-in: clips of the activities"
    rows: ${clips:activities}
  - title: "Stand-in: clips of Drink"
    rows: ${clips:drink}
  - title: "Stand-in: clips of Stretch"
    rows: ${clips:stretch}
  - title: "Shelf: real detections"
    rows:
      camera 0, two people: {dataset: shelf, dataset.people: 2, dataset.camera: 0}
      camera 2, two people: {dataset: shelf, dataset.people: 2, dataset.camera: 2}
      camera 0, four people: {dataset: shelf, dataset.people: 4, dataset.camera: 0}
      camera 2, four people: {dataset: shelf, dataset.people: 4, dataset.camera: 2}
  - title: Surfaces in separate views
    rows: [hulk, paper, paper_mdh, cushion]
notes:
  - >-
    The error is e3d_scaled_body. The verdict was fitted on stretches of Shelf's camera 0 and on the surfaces, and on
    none of the other scenes here; see docs/scenes.md.
