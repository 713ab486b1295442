title: "Table 2: e3d on the eight motion-capture pairs"
columns: [flat, bmm, pnd, zhu, kumar, ours, ours_tuned, ours_plus]
apart: [ours_tuned, ours_plus]
sections:
  - {title: inferred, set: {protocol: inferred}, rows: "${paper_pairs:}", published: true}
  - {title: inferred_apart, set: {protocol: inferred_apart}, rows: "${paper_pairs:}"}
  - {title: separated, set: {protocol: separated}, rows: "${paper_pairs:}", without: [ours_tuned]}
  - {title: as_distributed, set: {protocol: as_distributed}, rows: "${paper_pairs:}", without: [ours_tuned]}
  - {title: intersecting, set: {protocol: intersecting}, rows: "${paper_pairs:}", without: [ours_tuned]}
figures:
  table2_bars: {kind: bars, title: "e3d on the eight pairs"}
