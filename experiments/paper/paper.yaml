title: Does the paper reproduce?
include: [table1, table2, table3, table4, claims, choices, segmentation, figures]
skip: [ours_plus, as_distributed, intersecting]
notes:
  - >-
    S. Kumar, Y. Dai and H. Li, Spatial-Temporal Union of Subspaces for Multi-body Non-rigid Structure-from-Motion,
    Pattern Recognition, 2017. Its method, called Kumar 2017 here, is tested on eight pairs of bodies from motion capture.
  - >-
    The first correction solves for the coefficients C with their diagonal held at zero, where the paper erases the
    diagonal afterwards. The second thresholds their sparse copy at λ, where the paper has 2λ. The first is the one that
    matters. The paper gives no values for its three weights λ, so we chose them on these same eight pairs, which favours it.
  - >-
    A table or figure is reproduced if all its claims are, and not reproduced if none is even in part. A stand-in takes the
    place of data that must be requested from its owners, and its outcome holds for the stand-in alone. Figures 1 to 3 are
    illustrations, and Tables 2 to 4 are in the paper's appendix.
headlines:
  answer:
    - says: As printed, the algorithm fails. It does not beat an answer with no depth at all.
      given: {as_printed: {inferred: &no [not reproduced], inferred_apart: *no, separated: *no}}
    - says: >-
        With two corrections it reaches either the published errors or perfect segmentation, depending on how the pairs
        of bodies are composed. It does not reach both.
      given:
        errors: {inferred: &yes [reproduced], separated: *no}
        segments: {inferred: &not_fully [partly reproduced, not reproduced], inferred_apart: *not_fully, separated: *yes}
    - says: On average it is no more accurate than BMM or PND, two earlier methods for a single body.
      given:
        beats_bmm: &never {inferred: *no, inferred_apart: *no, separated: *no}
        beats_pnd: *never
  claims: [as_printed, errors, segments, beats_bmm, beats_pnd, pipelines]
  under: [inferred, inferred_apart, separated]
exhibits:
  Table 1: {shows: The two-stage pipelines against the joint method, ours: [table1], data: real, claims: [joint_errors, pipeline_errors, pipelines, pipelines_segment, segments]}
  Figure 4: {shows: The same on Dance+Yoga, ours: [two_stage], data: real, claims: [dance_yoga], under: [inferred_apart]}
  Figure 5: {shows: Six scenes whose bodies intersect, ours: [intersecting], data: real, claims: [intersecting], under: [inferred]}
  Figure 6: {shows: Six scenes whose bodies are apart, ours: [apart], data: "real, and a stand-in for UMPM", claims: [apart], under: [inferred_apart]}
  Table 2: {shows: Five methods on the eight pairs, ours: [table2], data: real, claims: &pairs [errors, baseline_errors, best, temporal]}
  Figure 7: {shows: Table 2 as bars, ours: [table2_bars], data: real, claims: *pairs}
  Table 3: {shows: Five methods on two people, ours: [table3], data: &salsa a stand-in for UMPM, claims: [people_best, people_segments]}
  Figure 8: {shows: Table 3 as bars, ours: [table3_bars], data: *salsa, claims: [people_best]}
  Figure 9: {shows: Two people over their truth, ours: [people], data: *salsa, claims: [people_segments]}
  Figure 10: {shows: One sequence over time, ours: [sequence], data: *salsa, claims: [people_segments]}
  Table 4: {shows: Five methods on dense faces, ours: [table4], data: &scans a stand-in for Garg's faces, claims: [dense]}
  Figure 11: {shows: Table 4 as bars, ours: [table4_bars], data: *scans, claims: [dense]}
  Figure 12: {shows: A dense face over its truth, ours: [dense_face], data: *scans, claims: [dense]}
  Figure 13: {shows: A face before a background, ours: [face_background], data: a stand-in, claims: [background]}
  Figure 14: {shows: "A back, a face and a heart in real video", ours: [garg_real, real_tracks], data: "real; other videos stand in where the paper's cannot be downloaded"}
  Figure 15: {shows: Three bodies and their affinity, ours: [three_bodies, three_affinity], data: real, claims: [three_error, three_segments], under: [inferred_apart]}
  Figure 16: {shows: Convergence, ours: [convergence], data: real, claims: [converges]}
  Figure 17: {shows: Blocks in both affinities, ours: [affinity], data: real, claims: [counting, blocks]}
  Figure 18: {shows: Sparsity against λ1, ours: [sparsity], data: real, claims: [sparsity]}
