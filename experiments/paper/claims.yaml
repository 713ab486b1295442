title: The paper's claims about its method
notes:
  - >-
    "It" is the paper's method, Kumar 2017. A row with tuned λ takes ours_tuned in its place. The margin of 0.010 on
    published errors is about a quarter of those errors.
claims:
  errors:
    title: It reaches its published errors
    test: published
    limit: 0.010
    reference: table2
    columns: [ours]
    sections: &with_tuned
      - &inferred {title: inferred, set: {protocol: inferred}, rows: "${paper_pairs:}"}
      - &apart {title: inferred_apart, set: {protocol: inferred_apart}, rows: "${paper_pairs:}"}
      - &separated {title: separated, set: {protocol: separated}, rows: "${paper_pairs:}"}
      - &tuned {title: inferred with tuned λ, set: {protocol: inferred}, columns: {ours: {method: ours_tuned}}, rows: "${paper_pairs:}"}
  joint_errors:
    title: It reaches the errors that Table 1 gives for it
    test: published
    limit: 0.010
    reference: table1
    columns: [ours]
    sections: *with_tuned
  baseline_errors:
    title: The published errors of its four rivals are reached
    test: published
    limit: 0.010
    reference: table2
    columns: [bmm, pnd, zhu, kumar]
    sections: &protocols [*inferred, *apart, *separated]
  pipeline_errors:
    title: The published errors of the two-stage pipelines are reached
    test: published
    limit: 0.010
    reference: table1
    metrics: [e3d, e_ms]
    columns: [bmm_ssc3d, ssc2d_bmm]
    sections:
      - *inferred
      - *apart
      - *separated
      - &program_defaults
        title: inferred_apart with a spacing of 3, and SSC at its program's defaults
        set: &wider {protocol: inferred_apart, protocol.spacing: 3}
        columns: {bmm_ssc3d: {method: bmm_ssc3d_program_defaults}, ssc2d_bmm: {method: ssc2d_bmm_program_defaults}}
        rows: "${paper_pairs:}"
  as_printed:
    title: The algorithm works as printed
    test: beats
    columns: [ours_as_printed, flat]
    sections: *protocols
  segments:
    title: It segments the eight pairs perfectly
    <<: &perfect {test: within, limit: [0, 0], metrics: [e_ms], columns: [ours]}
    sections: *with_tuned
  intersecting:
    title: It segments intersecting bodies perfectly
    <<: *perfect
    sections:  # each protocol with its bodies moved together, which makes inferred of inferred_apart
      - {<<: *inferred, rows: &figure5 [dance_yoga, face_yoga, shark_stretch, shark_yoga, stretch_yoga, walking_yoga]}
      - {title: intersecting, set: {protocol: intersecting}, rows: *figure5}
      - {<<: *tuned, rows: *figure5}
  apart:
    title: It segments bodies that are apart perfectly
    <<: *perfect
    sections:
      - {<<: *apart, rows: &figure6 [face_pickup, shark_yoga, stretch_yoga, dance_yoga]}
      - {<<: *separated, rows: *figure6}
  dance_yoga:
    title: It segments Dance+Yoga better than both pipelines
    test: beats
    metrics: [e_ms]
    columns: &pipelines [ours, bmm_ssc3d, ssc2d_bmm]
    sections: [{<<: *inferred, rows: [dance_yoga]}, {<<: *apart, rows: [dance_yoga]}, {<<: *separated, rows: [dance_yoga]}]
  pipelines:
    title: It is more accurate than both two-stage pipelines
    test: leads
    reference: table1
    columns: *pipelines
    sections: *with_tuned
  pipelines_segment:
    title: It segments better than both two-stage pipelines
    test: leads
    reference: table1
    metrics: [e_ms]
    columns: *pipelines
    sections:
      - *inferred
      - *apart
      - *separated
      - {title: inferred_apart with a spacing of 3, set: *wider, rows: "${paper_pairs:}"}
      - *program_defaults
  best:
    title: It is the most accurate of five methods
    test: leads
    reference: table2
    columns: &five [ours, bmm, pnd, zhu, kumar]
    sections: *with_tuned
  beats_bmm:
    title: It is more accurate than BMM
    test: leads
    reference: table2
    columns: [ours, bmm]
    sections: *with_tuned
  beats_pnd:
    title: It is more accurate than PND
    test: leads
    reference: table2
    columns: [ours, pnd]
    sections: *with_tuned
  temporal:
    title: The temporal term makes it more accurate than Kumar 2016 at the same λ2
    test: leads
    reference: table2
    columns: {ours: {method: ours}, kumar: {method: kumar, method.lambda2: 1.0}}
    sections: *protocols
  converges:
    title: The ADMM converges
    test: within
    limit: [0, 0.01]
    metrics: [final_residual, iterations]
    columns: [ours]
    sections: *with_tuned
  sparsity:
    title: A large λ1 makes C1 sparser than a small one
    test: falls
    metrics: [c1_density]
    columns:
      λ1 = 0.05: {method: ours, method.lambda1: 0.05}
      λ1 = 0.9: {method: ours, method.lambda1: 0.9}
    sections: [*inferred, *apart, {<<: *separated, rows: [dance_yoga, face_pickup, stretch_yoga]}]
  counting:
    title: The number of bodies can be read from the affinity
    test: within
    limit: [2, 2]
    metrics: [spatial_blocks]
    columns: [ours]
    sections: *with_tuned
  blocks:
    title: The temporal affinity falls into blocks
    test: within
    limit: [2, 30]
    metrics: [temporal_blocks, temporal_band]
    columns: [ours]
    sections: *with_tuned
  three_error:
    title: Three bodies are reconstructed about as well as the published 0.0407
    test: within
    limit: [0, 0.0507]  # with the margin of the other published errors
    columns: [ours]
    sections:
      - &three_inferred {<<: *inferred, rows: [stretch_dance_yoga]}
      - &three_apart {<<: *apart, rows: [stretch_dance_yoga]}
      - &three_separated {<<: *separated, rows: [stretch_dance_yoga]}
      - &three_tuned {<<: *tuned, rows: [stretch_dance_yoga]}
  three_segments:
    title: Three bodies are told apart
    <<: *perfect
    sections: [*three_inferred, *three_apart, *three_separated, *three_tuned, {title: three dancers in one world, rows: [trio]}]
  people_best:
    title: It is the most accurate of five methods on two people
    test: leads
    reference: table3
    columns: *five
    sections: &people
      - {title: UMPM, rows: [p2_free_2, p2_grab_2, p3_ball_1, p4_meet_12, p4_table_12]}
      - {title: a stand-in, rows: [salsa_01, salsa_03, salsa_05, salsa_10, salsa_12]}
  people_segments:
    title: It segments two people almost perfectly
    <<: *perfect
    limit: [0, 0.05]
    sections: *people
  dense:
    title: It is the most accurate of five methods on dense faces
    test: leads
    reference: table4
    columns: *five
    sections:
      - {title: the faces of Garg et al., rows: [garg_synthetic_1, garg_synthetic_2, garg_synthetic_3, garg_synthetic_4]}
      - {title: a stand-in, rows: [scanned_face_10_30, scanned_face_10_90, scanned_face_99_30, scanned_face_99_90]}
  background:
    title: A face is told from its background
    <<: *perfect
    sections: [{title: a stand-in, rows: [face_background]}]
