title: "Table 3: e3d on two people captured together, and e_ms"
metrics: [e3d, e_ms]
headings: {e3d: ""}
columns: [flat, bmm, pnd, zhu, kumar, ours, ours_plus]
omit: {bmm: [e_ms], pnd: [e_ms], zhu: [e_ms]}
apart: [ours_plus]
sections:
  - title: UMPM
    rows: [p2_free_2, p2_grab_2, p3_ball_1, p4_meet_12, p4_table_12]
    published: true
  - title: "Stand-in: CMU salsa"
    rows: [salsa_01, salsa_03, salsa_05, salsa_10, salsa_12]
notes:
  - The stand-in is other data than UMPM, and does not compare with the published figures.
figures:
  table3_bars: {kind: bars, title: "e3d on two people captured together"}
latex: {notes: true}
