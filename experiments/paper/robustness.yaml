title: "Gaps: e3d on complete tracks, and with 20 % of the observations missing"
columns:
  ours: {method: ours}
  ours, at random: {method: ours, missing: 0.2}
  ours, in runs of 15: {method: ours, missing: 0.2, missing_run: 15}
  ours_plus: {method: ours_plus}
  ours_plus, at random: {method: ours_plus, missing: 0.2}
controls: [ours, ours_plus]
sections:
  - rows: ${paper_pairs:}
notes:
  - The columns ours and ours_plus have the complete tracks.
figures:
  robustness:
    kind: curves
    title: Error against noise and missing data, on Drink+Walking
    series: method
    over: [noise, missing]
    metrics: [[e3d], [e3d]]
    runs:
      - {dataset: drink_walking, method: [bmm, ours, ours_plus], noise: [0.0, 0.005, 0.02], seed: [0, 1, 2]}
      - {dataset: drink_walking, method: [bmm, ours, ours_plus], missing: [0.0, 0.2, 0.5], seed: [0, 1, 2]}
