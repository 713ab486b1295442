title: "Table 3: e3d on two people captured together"
columns: [flat, bmm, pnd, zhu, kumar, ours, ours_plus]
sections:
  - title: UMPM
    rows: [p2_free_2, p2_grab_2, p3_ball_1, p4_meet_12, p4_table_12]
    published: true
  - title: "Stand-in: CMU salsa"
    rows: [salsa_01, salsa_03, salsa_05, salsa_10, salsa_12]
notes:
  - UMPM must be requested from its owners. The stand-in is other data, and does not compare with the published figures.
