title: Where the segmentation goes wrong
metrics: [e_ms, crossing, cut_true, cut_found, spatial_blocks]
columns: {ours: {method: ours}}
sections:
  - {title: inferred, set: {protocol: inferred}, rows: "${paper_pairs:}"}
  - {title: "inferred, with own rotation", set: {protocol: inferred, protocol.own_rotation: true}, rows: "${paper_pairs:}"}
  - {title: inferred_apart, set: {protocol: inferred_apart}, rows: "${paper_pairs:}"}
  - {title: separated, set: {protocol: separated}, rows: "${paper_pairs:}"}
notes:
  - >-
    All for ours. Where cut_true is below cut_found, the affinity favours the true bodies and it is the spectral
    clustering that misses them. docs/method.md explains the cause.
