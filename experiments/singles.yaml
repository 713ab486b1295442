title: ours_plus on the single sequences, with the cameras that they are distributed with
metrics: [e3d, expected_error]
headings: {expected_error: expected}
columns:
  ours_plus: {method: ours_plus}
sections:
  - set: {dataset: single}
    rows:
      drink: {dataset.source: drink}
      pickup: {dataset.source: pickup}
      yoga: {dataset.source: yoga}
      stretch: {dataset.source: stretch}
      dance: {dataset.source: dance}
      face: {dataset.source: face}
      walking: {dataset.source: walking}
      shark: {dataset.source: shark}
  - title: "Stand-in: the scanned face at ±30°"
    rows:
      all 28,564 points: {dataset: scanned_face_99_30, dataset.points: "null"}
notes:
  - All of these were used to tune the model.
