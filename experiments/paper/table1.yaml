title: "Table 1: two-stage pipelines against the joint method"
metrics: [e3d, e_ms]
columns: [flat, bmm_ssc3d, ssc2d_bmm, ours, ours_tuned, ours_plus]
apart: [ours_tuned, ours_plus]
sections:
  - {title: inferred, set: {protocol: inferred}, rows: "${paper_pairs:}", published: true}
  - {title: inferred_apart, set: {protocol: inferred_apart}, rows: "${paper_pairs:}"}
  - {title: separated, set: {protocol: separated}, rows: "${paper_pairs:}", without: [ours_tuned]}
  - {title: as_distributed, set: {protocol: as_distributed}, rows: "${paper_pairs:}", without: [ours_tuned]}
  - {title: intersecting, set: {protocol: intersecting}, rows: "${paper_pairs:}", without: [ours_tuned]}
