title: "What the two corrections and the true cameras change: e3d on the separated pairs"
columns:
  ours_as_printed: {method: ours_as_printed}
  printed diagonal only: {method: ours_as_printed, method.doubled_threshold: false}
  printed threshold only: {method: ours_as_printed, method.zeroed_diagonal: false}
  ours: {method: ours}
  ours, given cameras: {method: ours, cameras: given}
  ours_plus: {method: ours_plus}
controls: [ours, ours_plus]
sections:
  - rows: ${paper_pairs:}
