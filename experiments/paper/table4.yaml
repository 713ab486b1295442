title: "Table 4: e3d on dense faces of 3,275 points"
columns: [flat, bmm, pnd, zhu, kumar, ours, ours_plus]
apart: [ours_plus]
sections:
  - title: Synthetic faces of Garg et al.
    rows: [garg_synthetic_1, garg_synthetic_2, garg_synthetic_3, garg_synthetic_4]
    published: true
  - title: "Stand-in: scanned face (frames, swing in degrees)"
    rows: [scanned_face_10_30, scanned_face_10_90, scanned_face_99_30, scanned_face_99_90]
notes:
  - The stand-in is other data than the faces of Garg et al., and does not compare with the published figures.
figures:
  table4_bars: {kind: bars, title: "e3d on dense faces"}
latex: {notes: true}
