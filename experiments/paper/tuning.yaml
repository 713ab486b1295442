title: Whether one setting of the three λ gives the paper's claims under inferred
columns: {ours: {method: ours}}
reference: table2
summary: {e3d: [mean, published], e_ms: [mean, zero]}
sections:
  - set: {protocol: inferred}
    each: {method.lambda1: [0.02, 0.05, 0.2, 0.5, 0.7, 0.9], method.lambda2: [0.1, 0.3, 1.0, 3.0], method.lambda3: [0.1, 0.7]}
    rows: ${paper_pairs:}
  - set: {protocol: inferred}
    each: {method.lambda1: [0.12, 0.2, 0.3], method.lambda2: [0.2, 0.3, 0.5], method.lambda3: [0.02, 0.1]}
    rows: ${paper_pairs:}
notes:
  - >-
    A coarse grid, then a fine one round its best. Each row is over the eight pairs, and the paper has e_ms = 0 on all of
    them. ours_tuned is the row with the lowest mean e_ms. It is scored on the pairs that chose it, and the other methods
    got no such search, so it does not compete with them.
figures:
  sparsity_separated:
    kind: curves
    title: Sparsity and segmentation against λ1 and λ3, under separated
    series: dataset
    over: [method.lambda1, method.lambda3]
    metrics: [[c1_density, e_ms], [c2_density, e_ms]]
    runs:
      - {dataset: [dance_yoga, face_pickup, stretch_yoga], method: ours, method.lambda1: [0.05, 0.2, 0.5, 0.7, 0.9]}
      - {dataset: [dance_yoga, face_pickup, stretch_yoga], method: ours, method.lambda3: [0.02, 0.1, 0.3, 0.6, 0.9]}
  convergence_tight:
    kind: residuals
    title: The eight residuals on Shark+Yoga, at a tenth of the usual tolerance
    runs: [{dataset: shark_yoga, method: ours, method.tolerance: 1.0e-3}]
