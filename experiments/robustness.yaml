title: "Gaps: e3d with 20 % of the observations missing"
columns:
  ours: {method: ours}
  ours, at random: {method: ours, missing: 0.2}
  ours, in runs of 15: {method: ours, missing: 0.2, missing_run: 15}
  ours_plus: {method: ours_plus}
  ours_plus, at random: {method: ours_plus, missing: 0.2}
sections:
  - rows: ${paper_pairs:}
grids:
  noise: {dataset: drink_walking, method: [bmm, ours, ours_plus], noise: [0.0, 0.005, 0.02], seed: [0, 1, 2]}
  missing: {dataset: drink_walking, method: [bmm, ours, ours_plus], missing: [0.0, 0.2, 0.5], seed: [0, 1, 2]}
